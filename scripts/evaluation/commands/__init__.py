"""The command lines: a module for each, with a function main()."""
