"""Proves exported files by simulating them against the Python model."""
