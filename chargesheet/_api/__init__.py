"""A file for each thing that a user asks for: it checks the options, does the work, and returns a typed result."""
