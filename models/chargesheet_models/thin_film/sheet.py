"""The sheet between two gates. Written for electrons, with potentials in units of φt and charges in units of C·φt.

C is the two insulators' capacitance together, and η the Fermi level above the band's edge. At each point of the channel

    drive = η + q_free + q_trapped,    q_free = a·ln(1 + e^η),

where the drive is the gates' weighted voltage above that point, and a is the quantum capacitance over C.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import function, named, root, shared

from ..constants import EPSILON_0, Q
from ..model import Values
from ..real import Real
from ..silicon import thermal_voltage
from ..special import polynomial, softplus

# The free charge never falls under this, so that its powers and its logarithm exist.
_NEGLIGIBLE, _FAR_UNDER = 1e-90, -23.0
# In eV under the band's edge: where the deep traps end.
_DEEPEST = 1.5
# The film's drop is ln(1 + q/q_film). Its weak and its strong limit call for 1 and 2/3 of the linear value of q_film.
_FILM_BLEND = 0.8
# ∫ln(1 + e^η) dη = y + y²/4 + y³·(these, in y²), for y = ln(1 + e^η) up to ln 2.
_DILOGARITHM = (1 / 36, -1 / 3600, 1 / 211680, -1 / 10886400)


class Sheet(NamedTuple):
    """All that follows from the process and the temperature. An effect that is off is None."""

    p: Values
    sign: float
    phi_t: Real
    c_front: Real  # in F/m², as are the next two
    c_total: Real
    c_between: Any  # from gate to gate, through an empty film
    front_share: Real  # of the drive, and of the sheet's image charge
    v_edge: Real
    quantum_ratio: Real  # a
    tail_charge: Any
    tail_power: Any
    deep_ratio: Any  # the deep traps' capacitance over C
    q_deep_full: Any  # the free charge at which the last deep traps fill
    q_film: Any


class SheetEnd(NamedTuple):
    eta: Real
    q_free: Real


def sheet_of(p: Values) -> Sheet:
    """The insulators' capacitances, each ε/t in F/m², and the sheet's own constants."""
    phi_t, c_front = thermal_voltage(p.temperature), named(EPSILON_0 * p.epsrox / p.tox, "c_ox")
    half_film = 0.0 if p.t_film is None else 0.5 * p.t_film / (EPSILON_0 * p.epsr_film)
    c_total, c_between = c_front, None
    front_share: Real = 1.0
    nearer_share: Real = 1.0
    if p.tox_back is not None:
        c_back = named(EPSILON_0 * p.epsrox_back / p.tox_back, "c_back")
        c_between = named(1 / (1 / c_front + 2 * half_film + 1 / c_back), "c_between")
        front_share = named(c_between * (1 / c_back + half_film), "front_share")
        c_total = c_front + c_back
        if p.t_film is not None:
            # A full film's charge lies against the nearer gate, and has that insulator's whole capacitance.
            nearer_share = jnp.maximum(front_share, 1 - front_share)
            c_total = jnp.maximum(c_front, c_back) / nearer_share
    q_film = None if p.t_film is None else named(_FILM_BLEND / (c_total * half_film * (nearer_share - 1 / 3)), "q_film")
    v_edge = p.v_edge if p.vt_shift is None else p.v_edge + p.vt_shift
    v_edge = named(v_edge + p.delvto, "v_edge_shifted") if "delvto" in p.numbers else v_edge
    tail_charge = tail_power = None
    if p.n_tail is not None:
        tail_charge = named(Q * p.n_tail / c_total / phi_t, "tail_charge")
        # The Fermi function widens the tail to √(width² + φt²).
        tail_power = named(phi_t / jnp.sqrt(p.e_tail * p.e_tail + phi_t * phi_t), "tail_power")
    deep_ratio = None if p.deep_states is None else named(Q * p.deep_states / c_total, "deep_ratio")
    quantum_ratio, sign = named(Q * p.band_states / c_total, "quantum_ratio"), 1.0 if p.channel_type == "n" else -1.0
    q_deep_full = None if p.e_deep is None else named(quantum_ratio * jnp.exp(-p.e_deep / phi_t), "q_deep_full")
    own = (quantum_ratio, tail_charge, tail_power, deep_ratio, q_deep_full, q_film)
    return Sheet(p, sign, phi_t, c_front, c_total, c_between, front_share, v_edge, *own)


def positive(q_free: Real) -> Real:
    """The free charge, kept from zero. Only a simulator's trial step makes it negative."""
    return jnp.abs(q_free) + _NEGLIGIBLE


def in_tail(sheet: Sheet, q_free: Real, eta: Real) -> Real:
    """The charge in the tail, N_tail·(q_free/a)^(φt/width), which under the band's edge is exponential in η."""
    if sheet.tail_charge is None:
        return 0.0
    # Far under the edge the logarithm is η itself, which keeps its digits where the free charge has lost them.
    y = jnp.where(eta < _FAR_UNDER, 1.0, positive(q_free) / sheet.quantum_ratio)
    q_tail: Real = sheet.tail_charge * jnp.exp(sheet.tail_power * jnp.where(eta < _FAR_UNDER, eta, jnp.log(y)))
    return q_tail


def in_deep_traps(sheet: Sheet, q_free: Real, eta: Real) -> Real:
    """The charge in the deep traps, counted from the band's edge. It is linear in η between their two ends."""
    if sheet.deep_ratio is None:
        return 0.0
    eta_deepest = named(_DEEPEST / sheet.phi_t, "eta_deepest")
    filled = softplus(eta + eta_deepest) - eta_deepest
    if sheet.q_deep_full is not None:
        filled -= jnp.log(1 + jnp.abs(q_free) / sheet.q_deep_full)
    q_deep: Real = sheet.deep_ratio * filled
    return q_deep


def drive_for(sheet: Sheet, eta: Real) -> Real:
    """The drive that takes the Fermi level to η: that level, and the drops that the sheet's charges cause."""
    q_free = sheet.quantum_ratio * softplus(eta)
    drive = eta + q_free + in_tail(sheet, q_free, eta) + in_deep_traps(sheet, q_free, eta)
    # In a film of some thickness, the carriers crowd towards the gate as their charge grows.
    return drive if sheet.q_film is None else drive + jnp.log(1 + q_free / sheet.q_film)


def _first_guess(sheet: Sheet, drive: Real) -> Real:
    """A first guess of η, from an approximation of Lambert's function."""
    stiffness = 1.0 if sheet.deep_ratio is None else 1 + sheet.deep_ratio
    eta_empty, log_ratio = drive / stiffness, jnp.log(sheet.quantum_ratio / stiffness)
    ramp = 0.5 * (eta_empty + log_ratio + jnp.sqrt((eta_empty + log_ratio) ** 2 + 4))
    eta = jnp.minimum(jnp.log(ramp) - log_ratio, eta_empty)
    eta = jnp.where(eta > 0, jnp.maximum(eta, drive / (stiffness + sheet.quantum_ratio)), eta)
    if sheet.tail_charge is not None:
        eta = jnp.minimum(eta, jnp.log((jnp.abs(drive) + 1) / (sheet.tail_charge + _NEGLIGIBLE)) / sheet.tail_power)
    return eta


def solve_end(sheet: Sheet, drive: Real) -> SheetEnd:
    """Solves the balance for the Fermi level η at one end of the channel, and gives the free charge there."""
    q_tail = 0.0 if sheet.tail_charge is None else sheet.tail_charge
    low = jnp.minimum(drive - q_tail, 0.0) - (jnp.log(1 + sheet.quantum_ratio) + 30)
    balance = function(drive_for, sheet)
    eta = root("eta", lambda eta: balance(eta) - drive, _first_guess(sheet, drive), bracket=(low, jnp.abs(drive) + 1))
    return SheetEnd(eta, shared(sheet.quantum_ratio * softplus(eta), "q_free"))


def charge_integral(sheet: Sheet, eta: Real, q_free: Real) -> Real:
    """∫q_free·d(drive), from an empty sheet up to this end. The current is its difference between the ends.

    Each term of the balance has its own closed form. That of η is diffusion, and is a dilogarithm.
    """
    y = q_free / sheet.quantum_ratio
    # It is ln 2 at most, but a simulator's trial step can make it anything.
    y_under = jnp.clip(jnp.where(eta > 0, y - eta, y), -1.0, 1.0)
    series = y_under * (1 + y_under * (0.25 + y_under * polynomial(y_under * y_under, _DILOGARITHM)))
    diffusion = sheet.quantum_ratio * jnp.where(eta > 0, math.pi**2 / 6 + 0.5 * eta * eta - series, series)
    integral = 0.5 * q_free * q_free + (diffusion if sheet.deep_ratio is None else (1 + sheet.deep_ratio) * diffusion)
    if sheet.tail_charge is not None:
        integral += sheet.tail_power / (1 + sheet.tail_power) * q_free * in_tail(sheet, q_free, eta)
    if sheet.q_deep_full is not None:
        integral -= sheet.deep_ratio * _logarithm_integral(q_free, sheet.q_deep_full)
    return integral if sheet.q_film is None else integral + _logarithm_integral(q_free, sheet.q_film)


def _logarithm_integral(q_free: Real, q_knee: Real) -> Real:
    """∫q·d ln(1 + q/q_knee), from 0 to the free charge."""
    ratio = jnp.abs(q_free) / q_knee
    small = ratio * ratio * (0.5 - ratio * (1 / 3 - 0.25 * ratio))
    return q_knee * jnp.where(ratio < 1e-3, small, ratio - jnp.log(1 + ratio))


def along_channel(sheet: Sheet, eta: Real, q_free: Real) -> tuple[Real, Real]:
    """At a point of the channel: the sheet's whole charge, and q_free·d(drive)/dq_free.

    The current is the same all along, so the second is the length of channel for each unit of free charge.
    """
    y, q_tail = positive(q_free) / sheet.quantum_ratio, in_tail(sheet, q_free, eta)
    # Degeneracy speeds diffusion by y/(1 − e^(−y)).
    y_large = jnp.maximum(y, 1e-2)
    degeneracy = jnp.where(y < 1e-2, 1 + y * (0.5 + y / 12), y_large / (1 - jnp.exp(-y_large)))
    q_sheet, extent = q_free + q_tail, positive(q_free) + degeneracy
    if sheet.tail_charge is not None:
        extent += sheet.tail_power * q_tail
    if sheet.deep_ratio is not None:
        q_sheet, extent = q_sheet + in_deep_traps(sheet, q_free, eta), extent + sheet.deep_ratio * degeneracy
    if sheet.q_deep_full is not None:
        extent -= sheet.deep_ratio * positive(q_free) / (positive(q_free) + sheet.q_deep_full)
    if sheet.q_film is not None:
        extent += positive(q_free) / (positive(q_free) + sheet.q_film)
    return q_sheet, extent
