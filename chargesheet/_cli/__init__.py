"""A file for each command, whose docstring is its help. JAX is imported only once the specs have been read."""
