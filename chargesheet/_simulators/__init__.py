"""One adapter for each simulator, behind the benches of `bench`."""
