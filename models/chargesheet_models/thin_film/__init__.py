"""A thin-film transistor, with one gate or two."""
