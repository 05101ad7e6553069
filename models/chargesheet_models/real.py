"""The type of a physical quantity. It is apart from `constants`, which is read without JAX."""

from typing import TypeAlias

from jax import Array

# A traced or a computed value, or a plain float where it is known beforehand, as for an effect that is off.
Real: TypeAlias = Array | float
