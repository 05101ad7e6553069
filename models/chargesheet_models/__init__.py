"""The physics: pure JAX functions and their parameter tables. Internal: use `chargesheet`."""
