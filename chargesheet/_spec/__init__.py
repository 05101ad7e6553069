"""From a file or a dict to a checked process. Nothing here imports JAX."""
