"""The charge sheet from source to drain. Units as in the capacitor's `surface`.

The capacitor's solve gives each end. Between them the inversion charge q is a parabola in the
surface potential, and the current is the integral of q over the quasi-Fermi level.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import in_each_case, limit_near, named, shared

from ..moscap import edge_traps, poly
from ..moscap.balance import settle
from ..moscap.stack import Stack
from ..moscap.surface import FORWARD_LIMIT, NEGLIGIBLE
from ..real import Real

# Three points between −½ and ½, with their weights.
_GAUSS = ((-(0.15**0.5), 5 / 18), (0.0, 4 / 9), (0.15**0.5, 5 / 18))


class End(NamedTuple):
    """The surface at the source or at the drain."""

    z: Real
    bending: Real
    q_gate: Real
    q_i: Real
    q_b: Real  # of the surface's own doping
    x_forward: Real  # the forward bias past the limit
    q_edge: Real  # in the traps at the band's edge


class Channel(NamedTuple):
    """`integral` is ∫q dV. `tilt` runs from 0 with no drain bias to nearly 1 in saturation."""

    source: End
    drain: End
    integral: Real
    slope: Real  # −dq/dx
    tilt: Real
    # Averages along the length, and the drain's Ward–Dutton share of q_i.
    q_gate: Real
    q_i: Real
    q_drain: Real
    passivity: Real  # 1 in depletion and inversion, and −1 in accumulation

    @property
    def q_middle(self) -> Real:
        return 0.5 * (self.source.q_i + self.drain.q_i)


def biased(stack: Stack, x_inv: Real) -> Stack:
    """The stack at a point of the channel, where the minority carriers' Fermi level makes ln(p0/n0) this."""
    return stack._replace(body=stack.body._replace(x_inv=x_inv, in_channel=True))


def _limited_near(stack: Stack, v_gb: Real) -> Stack:
    """The exponentials are limited just past the most charge that the gate can hold."""
    drive = jnp.abs(stack.drive(v_gb))
    reach = drive / stack.body.factor + (jnp.sqrt(drive + 1) if stack.profile else 0.0)
    x_limit_end = 2 + limit_near(stack.body.exponent_limit - 2, 2 * jnp.log(2 + reach) - 1, "x_limit_near")
    return stack._replace(body=stack.body._replace(exponent_limit=x_limit_end))


def surface_potential(stack: Stack, v_gb: Real, v_cb: Real) -> End:
    """Solves for the surface potential x_s = ψs/φt at one end of the channel, and gives the charges there.

    The gate is v_gb above the body, and that end v_cb, in volts. The balance from gate to body is x_g = x_s + q(x_s),
    with x_g = (V_GB − V_FB)/φt. The gate's charge q_gate, the inversion charge q_i and the depletion charge q_b are in
    units of C_ox·φt, and positive in inversion.
    """
    # The end's bias moves the minority carriers' Fermi level.
    x_biased = stack.body.x_inv + stack.sign * v_cb / stack.phi_t
    x_negative = jnp.where(x_biased < 0, x_biased, 0.0)
    # A forward bias levels off, far past where a real junction conducts.
    x_levelled = x_negative / jnp.sqrt(1 + x_negative * x_negative / FORWARD_LIMIT**2)
    x_inv = shared(jnp.where(x_biased < 0, x_levelled, x_biased), "x_inv")
    x_forward = jnp.where(x_biased < 0, x_biased - x_levelled, 0.0)
    settled = settle(_limited_near(biased(stack, x_inv), v_gb), v_gb)
    q_i = shared(settled.surface.q_minority, "q_i")
    q_b = (settled.surface.q if stack.profile or edge_traps.has_edge_traps(stack) else settled.q_gate) - q_i
    return End(settled.z, settled.surface.bending, settled.q_gate, q_i, q_b, x_forward, settled.q_edge)


def solve_channel(stack: Stack, v_gb: Real, v_db: Real, v_sb: Real) -> Channel:
    """The charge sheet between the two ends, in units of φt and C_ox·φt.

    The inversion charge q is a parabola in the surface potential x, and ∫q dV = ∫q dx + (q_source − q_drain).
    """
    source, drain = in_each_case(partial(surface_potential, stack, v_gb), source=v_sb, drain=v_db)
    body_factor_squared = stack.body.factor * stack.body.factor
    # 1/(q_b at the source + q_b at the drain), kept finite through flat band.
    inverse_q_b = named(1 / jnp.sqrt((source.q_b + drain.q_b) ** 2 + 2 * body_factor_squared), "inverse_q_b")
    # The slope factor, −dq_i/dx.
    slope = named(1 + body_factor_squared * inverse_q_b, "slope")
    # How far q_i lies under the straight line between the ends, half way.
    sag = 0.25 * (drain.q_b - source.q_b) ** 2 * inverse_q_b + _other_sag(stack, source, drain)
    free_share = _free_share(source, drain) if edge_traps.has_edge_traps(stack) else None
    sag = shared(sag if free_share is None else sag * free_share * free_share, "sag")
    q_middle, half_delta_q = 0.5 * (source.q_i + drain.q_i), 0.5 * (source.q_i - drain.q_i)
    q_mean = q_middle - 2 / 3 * sag

    # The integral of q_i over the quasi-Fermi level is drift and diffusion, and two small corrections.
    drift, diffusion = q_mean * (drain.z - source.z), 2 * half_delta_q
    if free_share is not None:
        drift = _drift_past_traps(stack, source, drain, q_mean, slope, free_share)
    forward_term = drain.q_i * drain.x_forward - source.q_i * source.x_forward
    thickness_term = _thickness_term(body_factor_squared, source, drain)
    integral = named(drift + diffusion + thickness_term + forward_term, "charge_integral")

    # The averages along the length weigh each q_i by q_i + slope, since the current is the same all along.
    tilt = shared(half_delta_q / (jnp.abs(q_mean) + slope), "tilt")
    # Only a simulator's trial step takes it far past 1. In the cold that is by hundreds, as the channel turns on.
    tilt = jnp.clip(tilt, -2.0, 2.0)
    q_gate = 0.5 * (source.q_gate + drain.q_gate) + (source.q_gate - drain.q_gate) * tilt / 6
    # The drain's share of the inversion charge, by the Ward–Dutton partition.
    q_drain = 0.5 * q_mean - half_delta_q * (1 - tilt * (1 + 0.2 * tilt)) / 6 - sag * tilt / 15

    # Under flat band q_i is a deficit of carriers. It would conduct uphill, and give source and drain a
    # negative capacitance, which oscillates behind a resistance. So there it counts with the body's charge.
    x_middle = 0.5 * (source.z + drain.z)
    passivity = named(jnp.where(x_middle < 19, jnp.tanh(x_middle), 1.0), "passivity")
    channel_share = shared(jnp.where(x_middle > 0, passivity * passivity, 0.0), "channel_share")
    q_i, q_drain = channel_share * (q_mean + half_delta_q * tilt / 3), channel_share * q_drain
    return Channel(source, drain, integral, slope, tilt, q_gate, q_i, q_drain, passivity)


def _free_share(source: End, drain: End) -> Real:
    """The share of the carriers that the traps at the band's edge leave free."""
    q_free = jnp.abs(source.q_i + drain.q_i)
    return shared(q_free / (q_free + jnp.abs(source.q_edge + drain.q_edge) + 1e-20), "free_share")


def _drift_past_traps(stack: Stack, source: End, drain: End, q_mean: Real, slope: Real, free_share: Real) -> Real:
    """∫q dx where traps empty along the channel too, so that slope·dx = −dq − dq_edge.

    The traps' part is the mean of dq_edge/d(ln q) over q, by Gauss's rule. The free carriers' part comes from the
    potentials where they outnumber the trapped ones, and otherwise from the charges, since the potentials would cancel.
    """
    delta_q, q_b = source.q_i - drain.q_i, jnp.abs(source.q_b + drain.q_b) / 2
    x_free = free_share * (drain.z - source.z - (source.q_edge - drain.q_edge) / slope)
    x_free += (1 - free_share) * delta_q / slope

    def trapping(q: Real) -> Real:
        """dq_edge/d(ln q), where the minority term is q·(q + 2·q_b)/G²."""
        x_minority = jnp.log(q * (q + 2 * q_b) / stack.body.factor**2 + NEGLIGIBLE)
        filled = edge_traps.occupancy(stack, x_minority)
        return filled * (1 - filled) * (1 + q / (q + 2 * q_b + 1))

    q_middle = 0.5 * (source.q_i + drain.q_i)
    mean = sum(weight * trapping(jnp.abs(q_middle + place * delta_q)) for place, weight in _GAUSS)
    drift: Real = q_mean * x_free + delta_q / slope * edge_traps.capacity(stack) * edge_traps.steepness(stack) * mean
    return drift


def slowed(channel: Channel, saturation_level: Real) -> Channel:
    """At their top speed the carriers cannot thin out, so the emptier end fills towards the fuller one's charge.

    `saturation_level` is the square of their speed over their top speed.
    """
    half_delta_q = 0.5 * (channel.source.q_i - channel.drain.q_i)
    q_slowed = shared(0.5 * saturation_level * half_delta_q, "q_slowed")
    q_added = q_slowed * half_delta_q / jnp.sqrt(half_delta_q * half_delta_q + 4)
    q_gate, q_drain = channel.q_gate + q_added / channel.slope, channel.q_drain + 0.5 * q_added + q_slowed / 6
    return channel._replace(q_gate=q_gate, q_i=channel.q_i + q_added, q_drain=q_drain)


def _other_sag(stack: Stack, source: End, drain: End) -> Real:
    """How far q_i lies under the straight line between the ends, half way, for causes other than √x."""
    sag: Real = 0.0
    if stack.profile:
        # The deep doping's charge is not linear in the band bending.
        sag += stack.profile(0.5 * (source.bending + drain.bending))
        sag -= 0.5 * (stack.profile(source.bending) + stack.profile(drain.bending))
    if stack.p.ngate is not None and poly.depleting_sign(stack) > 0:
        # A depleting gate drops the square of its charge.
        gate_curvature = poly.charge_scale(stack) ** 2
        gate_stretch = 1 + gate_curvature * jnp.abs(source.q_gate + drain.q_gate)
        sag -= 0.25 * gate_curvature * (source.q_gate - drain.q_gate) ** 2 / gate_stretch
    return sag


def _thickness_term(body_factor_squared: Real, source: End, drain: End) -> Real:
    """The sheet thins as its field grows, which adds −∫q_i·d ln(q_i + 2·q_b). This is Simpson's rule for it.

    Drift and diffusion alone are 2% low in moderate inversion, and far more under a thin oxide.
    """

    def share(q_i: Real, field: Real) -> Real:
        return q_i * field / (field * field + 0.01 * body_factor_squared)

    field_source, field_drain = source.q_i + 2 * source.q_b, drain.q_i + 2 * drain.q_b
    share_source, share_middle = (
        share(source.q_i, field_source),
        share(source.q_i + drain.q_i, field_source + field_drain),
    )
    share_drain = share(drain.q_i, field_drain)
    return (field_source - field_drain) * (share_source + 4 * share_middle + share_drain) / 6
