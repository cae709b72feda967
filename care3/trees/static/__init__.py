"""Boolean logic over independent variables: its probability and its minimal cut sets."""
