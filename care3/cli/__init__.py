"""The care3 command: one module for each subcommand."""
