"""The abrupt junction, per area. Forward voltages are in units of φt."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from . import silicon
from .constants import EPSILON_0, Q
from .model import Values
from .special import limited_exp, limited_half_exp, smooth_ramp, softplus

# In F/m²: a depletion layer of a micrometre.
TYPICAL_CAPACITANCE = 1e-4
# The exponential turns into a parabola this far past the built-in potential, at over 3,000 times high injection.
_EXPONENT_LIMIT = 8.0
# What is left of a region's width once the depletion layer has reached through it.
_THINNEST_SHARE = 1e-3
# Injection at this share of the doping puts the current about 2% off.
_HIGH_INJECTION = 0.04
# Carriers recombine within π/2 φt of where n = p in forward bias, 2 φt at no bias, and |V|/2 in reverse.
_ZONE_ONSET = math.log(math.exp(2 - math.pi / 2) - 1)


class Bulk(NamedTuple):
    temperature: Any
    phi_t: Any
    n_i: Any
    permittivity: Any
    material: str


class Layer(NamedTuple):
    depleted: Any  # the dopants uncovered on each side
    blur: Any  # about as many as 2φt more would uncover
    charge: Any  # whose slope is ε/W


class Region(NamedTuple):
    """One side of a junction. The diffusivity and the lifetime are its minority carriers'."""

    name: str
    doping: Any
    width: Any
    x_f: Any
    diffusivity: Any
    lifetime: Any

    def neutral_width(self, *layers: Layer) -> Any:
        """Reach-through is as blurred as a layer's edge. A sharper one would make the current fall with bias."""
        dopants = self.doping * self.width
        depleted, blur = sum(layer.depleted for layer in layers), sum(layer.blur for layer in layers)
        left = (1 - _THINNEST_SHARE) - depleted / dopants
        return self.width * (_THINNEST_SHARE + smooth_ramp(left, blur / dopants))

    def speed_and_depth(self, neutral: Any) -> tuple[Any, Any]:
        """What the excess density at the edge is multiplied by to give the flux, and the stored number."""
        if self.lifetime is None:
            return self.diffusivity / neutral, 0.5 * neutral
        length = named(jnp.sqrt(self.diffusivity * self.lifetime), f"length_{self.name}")
        return length / self.lifetime / jnp.tanh(neutral / length), length * jnp.tanh(0.5 * neutral / length)


def bulk_of(p: Values) -> Bulk:
    n_i = silicon.intrinsic_density(p.temperature, p.ni0, p.tni, p.eg, p.material)
    return Bulk(p.temperature, silicon.thermal_voltage(p.temperature), n_i, EPSILON_0 * p.epsrsub, p.material)


def has_high_injection(p: Values) -> bool:
    return bool(p.high_injection) or p.j_knee is not None


def region(
    bulk: Bulk, name: str, is_p_type: bool, doping: Any, width: Any, mobility: Any = None, lifetime: Any = None
) -> Region:
    if mobility is None:
        mobility = silicon.mobility("electrons" if is_p_type else "holes", doping, bulk.temperature, bulk.material)
    diffusivity = named(silicon.diffusivity(mobility, bulk.temperature), f"d_{name}")
    return Region(name, doping, width, silicon.neutral_level(doping, bulk.n_i), diffusivity, lifetime)


class Junction(NamedTuple):
    bulk: Bulk
    first: Region
    second: Region
    grading: Any = None
    ideality: Any = None
    lifetime: Any = None  # in the depletion layer
    is_ambipolar: bool = False  # whether high injection is followed
    knee: Any = None  # the injection at which it sets in, if not where the doping puts that

    @property
    def x_bi(self) -> Any:
        return named(self.first.x_f + self.second.x_f, f"x_bi_{self.first.name}")

    def _bending(self, x: Any) -> Any:
        """Majority carriers spill in by a φt on each side. Past flat band the layer stays a Debye length wide."""
        return 1 + smooth_ramp(self.x_bi - 3 - x, 1.0)

    def depletion(self, x: Any) -> Layer:
        doping = self.first.doping / (self.first.doping + self.second.doping) * self.second.doping
        unit = jnp.sqrt(2 / Q * self.bulk.permittivity * doping) * jnp.sqrt(self.bulk.phi_t)
        unit = named(unit, f"depleted_unit_{self.first.name}")
        bending = named(self._bending(x), f"bending_{self.first.name}")
        if self.grading is None:
            depleted = unit * jnp.sqrt(bending)
            return Layer(depleted, depleted / bending, -Q * depleted)
        # A graded junction is as wide as the abrupt one at no bias.
        unbiased = self._bending(0.0)
        start, growth = unit * jnp.sqrt(unbiased), bending / unbiased
        power = growth**self.grading
        depleted, charge = start * power, -0.5 * Q / (1 - self.grading) * start * growth / power
        return Layer(depleted, depleted / bending, charge)

    def injection(self, x: Any) -> Any:
        """The minority density at either edge, over the majority density across the junction."""
        return limited_exp((x if self.ideality is None else x / self.ideality) - self.x_bi, _EXPONENT_LIMIT)

    def excess(self, x: Any) -> Any:
        return named(self.injection(x) - self.injection(0.0), f"excess_{self.first.name}")

    def supply(self, side: Region) -> Any:
        """That majority density, as charge."""
        other = self.second if side is self.first else self.first
        return named(Q * silicon.majority_density(other.doping, self.bulk.n_i), f"supply_{side.name}")

    def diffusion(self, side: Region, neutral: Any) -> tuple[Any, Any]:
        """The current into one side and the charge stored there, for an excess of 1."""
        speed, depth = side.speed_and_depth(neutral)
        return self.supply(side) * speed, self.supply(side) * depth

    def with_high_injection(self, p: Values, conducted: Callable[[], Any]) -> Junction:
        """`conducted` gives the current density for an excess of 1, at no bias."""
        knee = None if p.j_knee is None else named(p.j_knee / conducted(), "injection_at_knee")
        return self._replace(is_ambipolar=has_high_injection(p), knee=knee)

    def _knee_of(self, side: Region) -> Any:
        own = Q * silicon.majority_density(side.doping, self.bulk.n_i) / self.supply(side)
        return own if self.knee is None else self.knee

    def knee_voltage(self, side: Region) -> Any:
        """At which the injected carriers equal the doping."""
        return (
            (1.0 if self.ideality is None else self.ideality)
            * self.bulk.phi_t
            * (self.x_bi + jnp.log(2 * self._knee_of(side)))
        )

    def crowding(self, side: Region, injection: Any) -> tuple[Any, Any]:
        """What high injection leaves of the current into one side, and of the charge stored there.

        The edge holds δ·N carriers, where δ·(1 + δ) is the low-injection share. They carry 2δ − ln(1 + δ).
        """
        if not self.is_ambipolar:
            return 1.0, 1.0
        share = injection / self._knee_of(side)
        left = named(2 / (1 + jnp.sqrt(1 + 4 * share)), f"crowding_{side.name}")
        is_low = share < 1e-4
        excess = jnp.where(is_low, 1.0, share * left)
        diffusing = jnp.where(is_low, 1 - share * (0.5 - 5 / 6 * share), jnp.log(1 + excess) / excess)
        return left * (2 - diffusing), left

    def recombination(self, x: Any, layer: Layer) -> tuple[Any, Any]:
        """The current through mid-gap traps in the depletion layer, and the one that has its shot noise.

        Each carrier crosses only part of the layer, which halves that noise.
        """
        if self.lifetime is None:
            return 0.0, 0.0
        first, second, bending = self.first, self.second, self._bending(x)
        share = named(second.doping / (first.doping + second.doping), f"drop_share_{first.name}")
        # From the first side's edge: the potential at which n = p, and how far each way from it traps are at work.
        level, reach = first.x_f - 1 - 0.5 * x, 0.5 * math.pi + softplus(_ZONE_ONSET - 0.5 * x)

        def place(potential: Any) -> Any:
            """As a share of the layer's width."""
            risen, left = (smooth_ramp(part, 0.5) for part in (potential, bending - potential))
            risen, left = risen / (risen + left), left / (risen + left)
            return jnp.where(risen < share, jnp.sqrt(risen * share), 1 - jnp.sqrt(left * (1 - share)))

        width = layer.depleted * (1 / first.doping + 1 / second.doping) * (place(level + reach) - place(level - reach))
        generated = named(0.5 * Q / self.lifetime * self.bulk.n_i * width, f"j_generated_{first.name}")
        rise = limited_half_exp(x - self.x_bi, _EXPONENT_LIMIT) * jnp.exp(0.5 * self.x_bi)
        return generated * (rise - 1), 0.5 * generated * (rise + 1)

    def high_injection(self, side: Region) -> Any:
        """The forward voltage at which low injection ends on one side."""
        return self.bulk.phi_t * (2 * side.x_f + jnp.log(_HIGH_INJECTION))

    def reverse_voltage(self, depleted: Any) -> Any:
        """That which uncovers so many dopants."""
        unbiased = self._bending(0.0)
        growth = (depleted / self.depletion(0.0).depleted) ** (2 if self.grading is None else 1 / self.grading)
        return self.bulk.phi_t * unbiased * (growth - 1)


class Flows(NamedTuple):
    current: Any
    depletion_charge: Any
    stored_charge: Any
    noise: Any


def diode_flows(junction: Junction, volts: Any, area: Any) -> Flows:
    """A whole junction between two ohmic contacts."""
    x = volts / junction.bulk.phi_t
    layer = junction.depletion(x)
    injection, at_rest = junction.injection(x), junction.injection(0.0)
    recombined, both_ways = junction.recombination(x, layer)
    sides = [(side, *junction.diffusion(side, side.neutral_width(layer))) for side in (junction.first, junction.second)]

    def diffusing(injection: Any) -> tuple[Any, Any]:
        """The current and the stored charge, over the injection."""
        shares = [junction.crowding(side, injection) for side, *_ in sides]
        conducted, stored = (
            sum(side[1 + n] * share[n] for side, share in zip(sides, shares, strict=True)) for n in (0, 1)
        )
        return area * conducted, area * stored

    (conducted, stored), conducted_back = diffusing(injection), diffusing(at_rest)[0]
    current = conducted * junction.excess(x) + (conducted - conducted_back) * at_rest + area * recombined
    shot = 2 * Q * (conducted * injection + conducted_back * at_rest + area * both_ways)
    # All the minority carriers are stored: the excess alone would give hot silicon a negative capacitance.
    return Flows(current, area * layer.charge, stored * injection, shot)
