"""Looks for what would trouble a simulator in a model's equations, with no simulator."""
