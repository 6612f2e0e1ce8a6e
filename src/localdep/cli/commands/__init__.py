"""One module for each command. Its `run(args)` returns notes for standard error."""
