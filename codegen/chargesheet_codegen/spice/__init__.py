"""The SPICE back end: from a circuit to a network of equations on nodes, and then to a subcircuit."""
