"""The MOSFET's fit."""
