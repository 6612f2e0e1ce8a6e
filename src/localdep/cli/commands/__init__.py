"""One module for each command. Its `run(args)` may return notes for standard error."""
