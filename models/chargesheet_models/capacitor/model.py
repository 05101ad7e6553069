"""The capacitor: two plates, of which n lies over the substrate."""

from __future__ import annotations

from collections.abc import Mapping

from chargesheet_codegen.circuit import Branch, Contribution

from .. import passive
from ..model import Model, Panel, Symbol, Values
from ..real import Real
from .table import TABLE


def _circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The charge on the plate p, in C. Its derivative is C = C_0·(1 + vc1·V + vc2·V²).

    C_0 = c_area·W·L + c_edge·2·(W + L), at the device's temperature.
    """
    w_effective, l_effective = passive.effective(p.w, p.w_offset), passive.effective(p.l, p.l_offset)
    c_plates = p.carea * w_effective * l_effective
    c_plates = c_plates if p.cedge is None else c_plates + 2 * p.cedge * (w_effective + l_effective)
    c_unbiased = c_plates * passive.temperature_factor(p)
    first, second = (None if vc is None else vc / order for vc, order in ((p.vc1, 2), (p.vc2, 3)))
    v_shaped = passive.straight_past_range(
        p, lambda volts: volts * passive.polynomial(volts, first, second), v["p"] - v["n"]
    )
    parts: list[Contribution] = [Branch("p", "n", charge=c_unbiased * v_shaped, capacitance=c_plates)]
    if (c_substrate := passive.substrate_capacitance(p, w_effective, l_effective)) is not None:
        parts.append(Branch("n", None, charge=c_substrate * v["n"]))
    return parts


MODEL = Model(
    table=TABLE,
    circuit=_circuit,
    sweeps=passive.sweeps,
    panels=(Panel("Capacitance", ("c",)), Panel("Charge", ("q_p",))),
    remarks=passive.remarks,
    symbol=Symbol(
        {"p": (0, -30), "n": (0, 30)},
        [[(0, -30), (0, -4)], [(-12, -4), (12, -4)], [(-12, 7), (-6, 4), (6, 4), (12, 7)], [(0, 4), (0, 30)]],
    ),
)
