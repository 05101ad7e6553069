"""A transistor's field-effect mobility, from the tangents that give its threshold."""

from __future__ import annotations

from .curves import Curve


def add_mobilities(curve: Curve, c_ox: float | None) -> None:
    """`c_ox` is in F/m². In the linear region μ = g_m·L/(W·C_ox·V_DS), and in saturation μ = 2·L·(d√I/dV)²/(W·C_ox)."""
    width, length = curve.found.width, curve.found.length
    for name, threshold in (("mobility_linear", "v_t_gm"), ("mobility_saturated", "v_t_sat")):
        if threshold not in curve.tangents:
            curve.lacks(curve.reasons.get(threshold, "the gate is not swept"), name)
        elif not (width and length):
            curve.lacks("W and L are not known. Give --width and --length", name)
        elif c_ox is None:
            curve.lacks("the insulator is not known. Give it as in --set oxide.thickness=100nm", name)
        else:
            slope, v_ds = float(curve.tangents[threshold].line.slope), curve.column("vd") - curve.column("vs", 0.0)
            gain = slope / abs(float(v_ds.mean())) if threshold == "v_t_gm" else 2 * slope * slope
            curve.figures[name] = gain * length / (width * c_ox)
