"""The command line: it runs notebooks and writes their pages."""
