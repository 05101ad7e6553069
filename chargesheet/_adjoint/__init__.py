"""Exact derivatives of a deck's measurements, by the adjoint method at the solution that ngspice found."""
