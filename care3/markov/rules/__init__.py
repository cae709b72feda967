"""The chains that a deck writes as rules."""
