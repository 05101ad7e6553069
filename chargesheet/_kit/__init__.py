"""A design kit: a folder that still works when it is moved."""
