"""The textbook's approximations for each region, and the inversion layer's conductance."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp

from ..model import Field, Group, Values, capacitance_field, charge_field
from ..real import Real
from .carriers import surface_at
from .columns import solved_group
from .figures import closed_forms
from .stack import build_stack
from .substrate import capacitor_stack


class Approximation(NamedTuple):
    """The column `name` stands for `exact` between two figures; None is the end of the sweep."""

    name: str
    exact: str
    start: str
    stop: str | None


APPROXIMATED = (
    Approximation("c_depletion", "c_lf", "v_fb", "v_l0"),
    Approximation("q_i_weak", "q_i", "v_l0", "v_m0"),
    Approximation("q_i_moderate", "q_i", "v_m0", "v_h0"),
    Approximation("q_i_strong", "q_i", "v_h0", None),
)


def _approximations(p: Values, vg: Real) -> dict[str, Real]:
    """The textbook's formula for each region, in F and C with their true signs.

        depletion: C = C_ox/√(1 + 4·(V_G − V_FB)/γ²)
        weak inversion: Q_I = −C_ox·(n − 1)·φt·exp((V_G − V_M0)/nφt)
        strong inversion: Q_I = −C_ox·(V_G − V_T0)

    Outside its own region each formula is only kept finite.
    """
    stack = build_stack(p)
    figures = closed_forms(stack)
    phi_t, gamma, n0, oxide = stack.phi_t, stack.gamma, figures["n0"], stack.area * stack.c_ox

    def past(figure: str) -> Real:
        return stack.sign * (vg - figures[figure])

    drive, two_phi_f = jnp.maximum(past("v_fb"), 0.0), 2 * stack.sign * stack.phi_f
    psi_sa = jnp.maximum((jnp.sqrt(gamma**2 / 4 + drive) - gamma / 2) ** 2, two_phi_f)
    n = 1 + gamma / (2 * jnp.sqrt(psi_sa))
    delta_phi = 2 * phi_t / n * jnp.log1p((psi_sa - two_phi_f) / (2 * phi_t))
    inverting = -stack.sign * oxide
    return {
        "c_depletion": oxide / jnp.sqrt(1 + 4 * drive / gamma**2),
        "q_i_weak": inverting * (n0 - 1) * phi_t * jnp.exp(jnp.minimum(past("v_m0") / (n0 * phi_t), 50.0)),
        "q_i_moderate": inverting * ((n - 1) * phi_t + n * (psi_sa - two_phi_f - delta_phi)),
        "q_i_strong": inverting * jnp.maximum(past("v_t0"), 0.0),
    }


def _conductance(p: Values, solution: Real) -> dict[str, Real]:
    """The inversion layer's conductance, μ·|Q_I| per square and W/L times that, in S."""
    stack = capacitor_stack(p)
    minority = jnp.maximum(surface_at(stack, solution).q_minority, 0.0)
    sheet = (stack.minority_mobility() if p.mu is None else p.mu) * stack.c_ox * stack.phi_t * minority
    return {"g_sheet": sheet, "g_channel": sheet * p.w / p.l}


APPROXIMATIONS = (
    Group(
        _approximations,
        (
            capacitance_field("c_depletion", "depletion approximation"),
            charge_field("q_i_weak", "weak inversion"),
            charge_field("q_i_moderate", "moderate inversion"),
            charge_field("q_i_strong", "strong inversion"),
        ),
    ),
    solved_group(
        _conductance,
        (Field("g_sheet", "sheet conductance", "S", "µS"), Field("g_channel", "conductance along L", "S", "µS")),
    ),
)
