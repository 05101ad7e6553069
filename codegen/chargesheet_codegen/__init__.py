"""Traces a JAX function and prints it as Verilog-A and SPICE. Internal: use `chargesheet`."""
