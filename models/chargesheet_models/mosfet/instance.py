"""What a schematic passes to a transistor beside its size."""

from __future__ import annotations

import jax.numpy as jnp

from chargesheet_codegen.circuit import Parameter
from chargesheet_codegen.markers import named

from ..model import Values
from ..real import Real

DELVTO = Parameter("delvto", 0.0, "V", "added to the threshold voltage", -100.0, 100.0, examples=(0.03, -0.02))
PARAMETERS = (
    Parameter("nf", 1.0, "", "fingers, with w their total width", 1.0, 1e6, examples=(4.0, 3.0)),
    *(
        Parameter(
            f"a{pin}", -1.0, "m^2", f"area of the {word}, or from nf if negative", -1.0, 0.09, examples=(-1.0, area)
        )
        for pin, word, area in (("d", "drain", 7e-12), ("s", "source", 11e-12))
    ),
    *(
        Parameter(f"p{pin}", 0.0, "m", f"perimeter of the {word}, or from nf if 0", 0.0, 1.2, examples=(0.0, length))
        for pin, word, length in (("d", "drain", 9e-6), ("s", "source", 13e-6))
    ),
    DELVTO,
)


def junction_area(p: Values, pin: str) -> Real:
    """The area of the source's or the drain's junction, in m².

    This is the bottom's area, plus the perimeter times the depth of any sidewall.
    """
    bottom_area: Real
    if "nf" not in p.numbers:
        bottom_area, junction_perimeter = p.w * p.l_junction, 2 * (p.w + p.l_junction)
    else:
        # Fingers share their diffusions. With an even number, the two outer ones are sources.
        is_even = 0.5 * (1 + jnp.cos(jnp.pi * p.nf))
        diffusion_count = 0.5 * (p.nf + 1 + (is_even if pin == "s" else -is_even))
        bottom_area, junction_perimeter = p.numbers[f"a{pin}"], p.numbers[f"p{pin}"]
        bottom_area = named(
            jnp.where(bottom_area < 0, diffusion_count / p.nf * p.w * p.l_junction, bottom_area), f"area_{pin}"
        )
        junction_perimeter = jnp.where(
            junction_perimeter > 0, junction_perimeter, 2 * diffusion_count * (p.w / p.nf + p.l_junction)
        )
    return (
        bottom_area
        if p.d_sidewall is None
        else named(bottom_area + p.d_sidewall * junction_perimeter, f"whole_area_{pin}")
    )


def gate_resistance(p: Values) -> Real:
    """R = R_sheet·W/(3·L·nf²), in ohms: each finger is a distributed line with its contact at one end."""
    fingers = p.numbers.get("nf", 1.0)
    return named(p.r_gate_sheet * p.w / (3 * p.l * fingers * fingers), "r_gate")


def remarks(p: Values) -> list[str]:
    if p.n_junction is None:
        has_fingers = any(value is not None for value in (p.w_narrow, p.w_offset, p.r_gate_sheet))
        idle = "ad, as, pd and ps" if has_fingers else "nf, ad, as, pd and ps"
        return [f"The spec has no junctions, so {idle} do nothing."]
    return ["The junctions have no sidewalls, so pd and ps do nothing."] * (p.d_sidewall is None)
