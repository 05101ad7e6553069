"""The command line. JAX is imported only once the specs have been read."""
