"""The pn junction, per area and in SI units. A name that starts with `x_` is a potential in units of φt.

Voltages, currents and stored charges are positive in forward bias, from the p side to the n side.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from . import silicon
from .constants import EPSILON_0, Q
from .model import Values
from .real import Real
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
    temperature: Real
    phi_t: Real
    log_n_i: Real
    n_i: Real
    permittivity: Real
    material: str


class DepletionLayer(NamedTuple):
    depleted: Real  # the dopants uncovered on each side, in m⁻²
    blur: Real  # about as many as 2φt more would uncover
    charge: Real  # in C/m², with the capacitance ε/W


class Region(NamedTuple):
    """One side of a junction. The diffusivity and the lifetime are its minority carriers'."""

    name: str
    doping: Real
    width: Real
    x_f: Real
    diffusivity: Real
    lifetime: Real | None

    def neutral_width(self, *layers: DepletionLayer) -> Real:
        """The width of a region that is not depleted, in m.

        This is W − Σ(depleted dopants)/N, kept positive. Reach-through is as blurred as a layer's edge: a sharper one
        would make the current fall with bias.
        """
        region_dopants = self.doping * self.width
        depleted_dopants = sum(layer.depleted for layer in layers)
        edge_blur = sum(layer.blur for layer in layers)
        neutral_share = (1 - _THINNEST_SHARE) - depleted_dopants / region_dopants
        w_neutral: Real = self.width * (_THINNEST_SHARE + smooth_ramp(neutral_share, edge_blur / region_dopants))
        return w_neutral

    def speed_and_depth(self, w_neutral: Real) -> tuple[Real, Real]:
        """The minority carriers' diffusion velocity, in m/s, and their storage depth, in m.

        Times the excess density at the edge, they give the flux and the stored number. With no lifetime they are D/W
        and W/2.
        """
        if self.lifetime is None:
            return self.diffusivity / w_neutral, 0.5 * w_neutral
        # With recombination, L = √(Dτ). The velocity is (L/τ)·coth(W/L), and the depth is L·tanh(W/2L).
        diffusion_length = named(jnp.sqrt(self.diffusivity * self.lifetime), f"diffusion_length_{self.name}")
        return diffusion_length / self.lifetime / jnp.tanh(w_neutral / diffusion_length), diffusion_length * jnp.tanh(
            0.5 * w_neutral / diffusion_length
        )


def bulk_of(p: Values) -> Bulk:
    """The semiconductor's properties at the device's temperature."""
    log_n_i = silicon.log_intrinsic_density(p.temperature, p.ni0, p.tni, p.eg, p.material)
    n_i = named(jnp.exp(log_n_i), "n_i")
    return Bulk(p.temperature, silicon.thermal_voltage(p.temperature), log_n_i, n_i, EPSILON_0 * p.epsrsub, p.material)


def has_high_injection(p: Values) -> bool:
    return bool(p.high_injection) or p.j_knee is not None


def region(
    bulk: Bulk,
    name: str,
    is_p_type: bool,
    doping: Real,
    width: Real,
    mu_minority: Real | None = None,
    lifetime: Real | None = None,
) -> Region:
    """One neutral region, with its Fermi potential and its minority carriers' diffusivity."""
    if mu_minority is None:
        mu_minority = silicon.mobility("electrons" if is_p_type else "holes", doping, bulk.temperature, bulk.material)
    diffusivity = named(silicon.diffusivity(mu_minority, bulk.temperature), f"diffusivity_{name}")
    return Region(name, doping, width, silicon.neutral_level(jnp.log(doping), bulk.log_n_i), diffusivity, lifetime)


class Junction(NamedTuple):
    bulk: Bulk
    first: Region
    second: Region
    grading: Real | None = None
    ideality: Real | None = None
    lifetime: Real | None = None  # in the depletion layer
    is_ambipolar: bool = False  # whether high injection is followed
    knee: Real | None = None  # the injection at which it sets in, if not where the doping puts that

    @property
    def x_bi(self) -> Real:
        """The built-in potential, which is the sum of the two Fermi potentials, in units of φt."""
        return named(self.first.x_f + self.second.x_f, f"x_bi_{self.first.name}")

    def _bending(self, x_forward: Real) -> Real:
        """The band bending across the depletion layer, in units of φt.

        This is x_bi − 2 − x_forward, since majority carriers spill in by a φt on each side. It levels off at 1, so past
        flat band the layer stays a Debye length wide.
        """
        x_junction: Real = 1 + smooth_ramp(self.x_bi - 3 - x_forward, 1.0)
        return x_junction

    def depletion(self, x_forward: Real) -> DepletionLayer:
        """The depletion layer's dopants, in m⁻², and its charge, in C/m².

        An abrupt junction uncovers √(2·ε·N·ψ/q) on each side, where N = N1·N2/(N1 + N2) and ψ is the band bending. The
        charge is negative, and rises with forward bias.
        """
        n_reduced = self.first.doping / (self.first.doping + self.second.doping) * self.second.doping
        depleted_unit = jnp.sqrt(2 / Q * self.bulk.permittivity * n_reduced) * jnp.sqrt(self.bulk.phi_t)
        depleted_unit = named(depleted_unit, f"depleted_unit_{self.first.name}")
        x_junction = named(self._bending(x_forward), f"bending_{self.first.name}")
        if self.grading is None:
            n_depleted = depleted_unit * jnp.sqrt(x_junction)
            return DepletionLayer(n_depleted, n_depleted / x_junction, -Q * n_depleted)
        # A graded junction is as wide as the abrupt one at no bias, and widens as ψ^m.
        x_junction_0 = self._bending(0.0)
        n_depleted_0, bending_ratio = depleted_unit * jnp.sqrt(x_junction_0), x_junction / x_junction_0
        width_ratio = bending_ratio**self.grading
        n_depleted, q_depletion = (
            n_depleted_0 * width_ratio,
            -0.5 * Q / (1 - self.grading) * n_depleted_0 * bending_ratio / width_ratio,
        )
        return DepletionLayer(n_depleted, n_depleted / x_junction, q_depletion)

    def injection(self, x_forward: Real) -> Real:
        """The minority density at either edge, over the majority density across the junction.

        This is the law of the junction, exp(x_forward/n − x_bi), with the ideality n.
        """
        injection: Real = limited_exp(
            (x_forward if self.ideality is None else x_forward / self.ideality) - self.x_bi, _EXPONENT_LIMIT
        )
        return injection

    def excess(self, x_forward: Real) -> Real:
        """The injection less its value in equilibrium.

        It has no unit, and has the sign of the forward voltage.
        """
        return named(self.injection(x_forward) - self.injection(0.0), f"excess_{self.first.name}")

    def supply(self, side: Region) -> Real:
        """The majority carriers' charge density across the junction from one side, in C/m³."""
        other = self.second if side is self.first else self.first
        return named(Q * silicon.majority_density(other.doping, self.bulk.n_i), f"supply_{side.name}")

    def diffusion(self, side: Region, w_neutral: Real) -> tuple[Real, Real]:
        """The diffusion current into one side, in A/m², and the charge stored there, in C/m².

        Both are for an excess of 1: the supply times the diffusion velocity, and times the storage depth.
        """
        diffusion_velocity, storage_depth = side.speed_and_depth(w_neutral)
        return self.supply(side) * diffusion_velocity, self.supply(side) * storage_depth

    def with_high_injection(self, p: Values, unit_current: Callable[[], Real]) -> Junction:
        """The junction with the spec's choice of injection law.

        `unit_current` gives the current density, in A/m², for an excess of 1 at no bias. The knee is j_knee over that.
        """
        injection_at_knee = None if p.j_knee is None else named(p.j_knee / unit_current(), "injection_at_knee")
        return self._replace(is_ambipolar=has_high_injection(p), knee=injection_at_knee)

    def _knee_of(self, side: Region) -> Real:
        """The injection at which low-injection theory would put as many carriers into one side as it has dopants."""
        doping_ratio = Q * silicon.majority_density(side.doping, self.bulk.n_i) / self.supply(side)
        return doping_ratio if self.knee is None else self.knee

    def knee_voltage(self, side: Region) -> Real:
        """The forward voltage at which the injected carriers equal the doping, n·φt·(x_bi + ln(2·knee)), in V."""
        return (
            (1.0 if self.ideality is None else self.ideality)
            * self.bulk.phi_t
            * (self.x_bi + jnp.log(2 * self._knee_of(side)))
        )

    def high_injection_factors(self, side: Region, injection: Real) -> tuple[Real, Real]:
        """The factors by which high injection reduces the current into one side, and the charge stored there.

        The edge holds δ·N carriers, where δ·(1 + δ) is the injection over its knee. They carry a current in proportion
        to 2δ − ln(1 + δ). Both factors are 1 in low injection.
        """
        if not self.is_ambipolar:
            return 1.0, 1.0
        injection_level = injection / self._knee_of(side)
        storage_factor = named(2 / (1 + jnp.sqrt(1 + 4 * injection_level)), f"storage_factor_{side.name}")
        is_low_injection = injection_level < 1e-4
        edge_density = jnp.where(is_low_injection, 1.0, injection_level * storage_factor)
        log_term = jnp.where(
            is_low_injection,
            1 - injection_level * (0.5 - 5 / 6 * injection_level),
            jnp.log(1 + edge_density) / edge_density,
        )
        return storage_factor * (2 - log_term), storage_factor

    def recombination(self, x_forward: Real, layer: DepletionLayer) -> tuple[Real, Real]:
        """The recombination current through mid-gap traps in the depletion layer, in A/m².

            J = q·n_i·W/(2τ)·(exp(x_forward/2) − 1)

        W is the width in which the traps are at work. The second result is the current that has the same shot noise.
        Each carrier crosses only part of the layer, which halves that noise.
        """
        if self.lifetime is None:
            return 0.0, 0.0
        first, second, x_junction = self.first, self.second, self._bending(x_forward)
        drop_share = named(second.doping / (first.doping + second.doping), f"drop_share_{first.name}")
        # From the first side's edge: the potential at which n = p, and how far each way from it traps are at work.
        x_intrinsic = first.x_f - 1 - 0.5 * x_forward
        x_trap_zone = 0.5 * math.pi + softplus(_ZONE_ONSET - 0.5 * x_forward)

        def position(x_local: Real) -> Real:
            """Where the potential has a given value, as a share of the depletion layer's width."""
            x_risen = smooth_ramp(x_local, 0.5)
            x_remaining = smooth_ramp(x_junction - x_local, 0.5)
            risen_share, remaining_share = x_risen / (x_risen + x_remaining), x_remaining / (x_risen + x_remaining)
            return jnp.where(
                risen_share < drop_share,
                jnp.sqrt(risen_share * drop_share),
                1 - jnp.sqrt(remaining_share * (1 - drop_share)),
            )

        w_trap_zone = (
            layer.depleted
            * (1 / first.doping + 1 / second.doping)
            * (position(x_intrinsic + x_trap_zone) - position(x_intrinsic - x_trap_zone))
        )
        # In the cold n_i underflows, but not its product with exp(x_bi/2).
        n_mean = named(jnp.exp(self.bulk.log_n_i + 0.5 * self.x_bi), f"n_mean_{first.name}")
        j_unit = named(0.5 * Q / self.lifetime * n_mean * w_trap_zone, f"j_trap_zone_{first.name}")
        forward, resting = (limited_half_exp(x - self.x_bi, _EXPONENT_LIMIT) for x in (x_forward, 0.0))
        return j_unit * (forward - resting), 0.5 * j_unit * (forward + resting)

    def high_injection(self, side: Region) -> Real:
        """The forward voltage at which low injection ends on one side, in V."""
        return self.bulk.phi_t * (2 * side.x_f + jnp.log(_HIGH_INJECTION))

    def reverse_voltage(self, n_uncovered: Real) -> Real:
        """The reverse voltage, in V and positive, that uncovers a given number of dopants per m²."""
        x_junction_0 = self._bending(0.0)
        bending_growth: Real = (n_uncovered / self.depletion(0.0).depleted) ** (
            2 if self.grading is None else 1 / self.grading
        )
        return self.bulk.phi_t * x_junction_0 * (bending_growth - 1)


class JunctionFlows(NamedTuple):
    """In A and C. `noise` is the shot noise, in A²/Hz."""

    current: Real
    depletion_charge: Real
    stored_charge: Real
    noise: Real


def diode_flows(junction: Junction, v_forward: Real, area: Real) -> JunctionFlows:
    """The current and the charges of a junction between two ohmic contacts.

        I = A·(J_s·(exp(V/nφt) − 1) + J_recombination)

    `v_forward` is in V, and `area` in m². J_s follows the bias, since the neutral widths do.
    """
    x_forward = v_forward / junction.bulk.phi_t
    layer = junction.depletion(x_forward)
    injection, injection_0 = junction.injection(x_forward), junction.injection(0.0)
    j_recombination, j_recombination_shot = junction.recombination(x_forward, layer)
    sides = [(side, junction.diffusion(side, side.neutral_width(layer))) for side in (junction.first, junction.second)]

    def diffusion_at(injection: Real) -> tuple[Real, Real]:
        """The diffusion current and the stored charge of both sides, over the injection."""
        terms = [(per_area, junction.high_injection_factors(side, injection)) for side, per_area in sides]
        j_diffusion = sum(per_area[0] * factors[0] for per_area, factors in terms)
        stored_density = sum(per_area[1] * factors[1] for per_area, factors in terms)
        return area * j_diffusion, area * stored_density

    i_forward_unit, q_stored_unit = diffusion_at(injection)
    i_reverse_unit = diffusion_at(injection_0)[0]
    i_diode = (
        i_forward_unit * junction.excess(x_forward)
        + (i_forward_unit - i_reverse_unit) * injection_0
        + area * j_recombination
    )
    shot_noise = 2 * Q * (i_forward_unit * injection + i_reverse_unit * injection_0 + area * j_recombination_shot)
    # All the minority carriers are stored: the excess alone would give hot silicon a negative capacitance.
    return JunctionFlows(i_diode, area * layer.charge, q_stored_unit * injection, shot_noise)
