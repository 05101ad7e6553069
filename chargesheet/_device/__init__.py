"""A checked process with its model: the registry, the pytree, its results, and time stepping."""
