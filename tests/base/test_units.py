import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chargesheet._base.units import UnitError, format_quantity, parse_quantity

SPELLINGS = {
    (
        1e-8,
        "m",
    ): "10nm|10 nm|100 Å|100 Å|100 A|100A|0.01 µm|0.01 μm|0.01um|10n|.01u|1e-6 cm|1e-8m|10 NM|100 angstroms",
    (
        9e22,
        "m^-3",
    ): "9e16 cm^-3|9.0E+16cm-3|9×10^16 /cm3|9 x 10^16 cm⁻³|9×10¹⁶ cm−3|9e16/cc|9e22 m^-3|9e16 cm**-3"
    "|9e16 1/cm^3|9e16 per cm3|9e16 atoms/cm³|9*10**16 cm^(-3)",
    (1e23, "m^-3"): "10^17 cm-3|10¹⁷ cm⁻³",
    (300.15, "K"): "27 C|27 degC|27°C|27 ℃|27 deg C|27 ºC|300.15 K|300.15k|27 celsius",
    (1e-4, "C/m^2"): "1e-8 C/cm^2|10 nC/cm²|1e-8 C cm-2",
    (1.602176634e-5, "C/m^2"): "1e10 cm^-2|1e10 /cm2|1e10 q/cm^2",
    (-0.9, "V"): "-0.9 V|−900 mV|-900m|-.9v",
    (4.1, "eV"): "4.1eV|4.1 ev|4.1 V",
    (1e-8, "m^2"): "1e4 um^2|1e4 µm²|1e-4 cm2|0.01 mm^2",
    (0.04, "m^2/V/s"): "400 cm^2/V/s|400 cm2/Vs|400 cm²/(V·s)|400 cm^2/V-s|400 cm2 V-1 s-1",
    (1e6, "Hz"): "1 MHz|1meg|1 MHZ|1000k",
}


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [(text, unit, value) for (value, unit), texts in SPELLINGS.items() for text in texts.split("|")],
)
def test_spellings_give_the_same_double(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *((text, "m") for text in ("10", "10 V", "2,5 nm", "nan nm", "inf", "1e999 nm", "1e" + "9" * 40 + " nm", "")),
        ("1e17 cm^3", "m^-3"),
        ("100u", "m^2"),
        ("9**9**9", ""),
        ("1 mhz", "Hz"),
    ],
)
def test_refusals(text, unit):
    with pytest.raises(UnitError):
        parse_quantity(text, unit)


@given(st.floats(1e-30, 1e30), st.sampled_from([("m", "nm"), ("m^-3", "cm⁻³"), ("C/m^2", "cm⁻²"), ("V", None)]))
def test_what_is_shown_reads_back(value, units):
    assert math.isclose(parse_quantity(format_quantity(value, *units, digits=15), units[0]), value, rel_tol=1e-13)


@given(st.text("0123456789.eE+-^×*/() nmucCVKÅµ⁻³²,x", max_size=14) | st.text(max_size=6))
def test_any_text_gives_a_finite_number_or_a_unit_error(text):
    try:
        value = parse_quantity("1" + text, "m")
    except UnitError as error:
        assert str(error)
    else:
        assert math.isfinite(value)
