"""What to measure. Nothing here reads results or starts a program."""
