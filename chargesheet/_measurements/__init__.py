"""Reads measurements as labs save them. Nothing here imports JAX."""
