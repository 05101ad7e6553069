"""The resistor: a film between two contacts, over the substrate."""

from __future__ import annotations

from collections.abc import Mapping

from chargesheet_codegen.circuit import Branch, Contribution, Noise

from .. import passive
from ..constants import BOLTZMANN
from ..model import Field, Group, Model, Panel, Symbol, Values
from ..real import Real
from .table import TABLE


def _unbiased_resistance(p: Values) -> Real:
    """R_0 = (R_sheet·L + 2·R_end)/W + 2·R_contact at the device's temperature, in Ω."""
    w_effective, l_effective = passive.effective(p.w, p.w_offset), passive.effective(p.l, p.l_offset)
    r_times_width = p.rsh * l_effective if p.rend is None else p.rsh * l_effective + 2 * p.rend
    r_film = r_times_width / w_effective
    r_unbiased: Real = (r_film if p.rcontact is None else r_film + 2 * p.rcontact) * passive.temperature_factor(p)
    return r_unbiased


def _at_this_length(p: Values) -> Values:
    """The field's coefficient adds fc2/L² to vc2, with L the drawn length."""
    if p.fc2 is None:
        return p
    vc2_of_field = p.fc2 / (p.l * p.l)
    return p.with_numbers(vc2=vc2_of_field if p.vc2 is None else p.vc2 + vc2_of_field)


def _shaped(p: Values, v_pn: Real) -> Real:
    """I·R_0 = V/(1 + vc1·V + vc2·V²), in V."""
    p = _at_this_length(p)
    return passive.straight_past_range(p, lambda volts: volts / passive.polynomial(volts, p.vc1, p.vc2), v_pn)


def _circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The current from p to n, in A, with the thermal noise 4kT/R_0."""
    g_unbiased = 1 / _unbiased_resistance(p)
    i_film = g_unbiased * _shaped(p, v["p"] - v["n"])
    parts: list[Contribution] = [
        Branch("p", "n", i_film),
        Noise("thermal", "p", "n", 4 * BOLTZMANN * g_unbiased * p.temperature),
    ]
    sizes = passive.effective(p.w, p.w_offset), passive.effective(p.l, p.l_offset)
    if (c_substrate := passive.substrate_capacitance(p, *sizes)) is not None:
        # Each end takes half of the capacitance to the substrate.
        parts += [Branch(pin, None, charge=0.5 * c_substrate * v[pin]) for pin in "pn"]
    return parts


def _columns(p: Values, vp: Real) -> dict[str, Real]:
    """V/I, in Ω. At no bias it is the limit, R_0."""
    volts = vp + 1e-30 * (vp == 0)
    return {"r": _unbiased_resistance(p) * volts / _shaped(p, volts)}


def _figures(p: Values) -> dict[str, Real]:
    return {"r_0": _unbiased_resistance(p)}


MODEL = Model(
    table=TABLE,
    circuit=_circuit,
    sweeps=passive.sweeps,
    columns=(Group(_columns, (Field("r", "voltage over current", "ohm", "kΩ"),)),),
    figures=(Group(_figures, (Field("r_0", "resistance at no bias", "ohm", "kΩ"),)),),
    panels=(Panel("Current", ("i_p",)), Panel("Resistance", ("r",))),
    remarks=lambda p: passive.remarks(_at_this_length(p)),
    symbol=Symbol(
        {"p": (0, -30), "n": (0, 30)},
        [[(0, -30), (0, -18), (7, -15), (-7, -9), (7, -3), (-7, 3), (7, 9), (-7, 15), (0, 18), (0, 30)]],
    ),
)
