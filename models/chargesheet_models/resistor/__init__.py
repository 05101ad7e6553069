"""A film resistor."""
