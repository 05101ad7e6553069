"""Errors, units, files, signals and progress. Nothing here imports JAX."""
