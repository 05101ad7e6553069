"""The page of a MOSFET that was fitted as a family."""

import re

import numpy as np
import pytest

import chargesheet
from chargesheet._device.device import sweeps_of
from chargesheet._report import page, sections
from chargesheet._report.data_sheet import data_sheet
from chargesheet._report.families import family_for
from devices import DATA, ROOT, TEXTBOOK, example

PMOS = DATA / "fitted_pmos.yaml"
NMOS = {
    "extends": ROOT / "yaml_specs" / "textbook_nmos.yaml",
    "fitted": {"shortest": "2 um", "longest": "40 um"},
    "supply": 1.8,
}


def numbers(cells):
    return [float(cell.split()[0]) for cell in cells]


def test_it_leads_with_the_threshold_that_extract_gives_at_three_lengths():
    device = chargesheet.load(PMOS)
    [table] = data_sheet(device).families
    assert table.lengths == ["0.13 µm", "1 µm", "10 µm"] and table.rows[0].name == "v_t_gm"
    shown = {row.name: numbers(row.cells["nominal"]) for row in table.rows}
    for place, length in enumerate((0.13e-6, 1e-6, 10e-6)):
        linear, saturated = chargesheet.extract(device.replace({"geometry.length": length})).as_dict()["curves"]
        assert shown["v_t_gm"][place] == pytest.approx(linear["v_t_gm"], abs=1e-3)
        assert shown["v_t_sat"][place] == pytest.approx(saturated["v_t_sat"], abs=1e-3)
        assert shown["i_on"][place] == pytest.approx(1e6 * saturated["i_on"], rel=1e-3)


def test_a_process_has_each_length_at_each_corner_beside_its_other_devices_and_limits():
    process = chargesheet.load(
        {
            "name": "fab",
            "devices": {"n": NMOS, "cap": TEXTBOOK},
            "corners": {"thick": {"oxide.thickness": "+10%"}, "long": {"geometry.length": "+10%"}},
            "limits": {"n.v_t_gm": ["5 V", None]},
        }
    )
    sheet = data_sheet(process)
    [table] = sheet.families
    on = {corner: numbers(cells) for corner, cells in next(r for r in table.rows if r.name == "i_on").cells.items()}
    assert np.all(np.diff(on["nominal"]) < 0) and np.all(np.less(on["thick"], on["nominal"]))
    assert on["long"] == on["nominal"]
    rows = {row.name: row for row in sheet.rows}
    assert "cap.c_ox" in rows and "n.v_t" not in rows and not any(holds for _, holds in rows["n.v_t_gm"].cells)


@pytest.mark.parametrize(("longest", "lengths"), [("2 um", [2]), ("2.5 um", [2, 2.2, 2.5]), ("40 um", [2, 9, 40])])
def test_the_middle_length_is_round_and_between_the_others(longest, lengths):
    family = family_for(chargesheet.load(NMOS).replace({"fitted.longest": longest}))
    assert [1e6 * length for _, length in family.sizes] == pytest.approx(lengths)


def test_the_body_is_biased_no_further_than_in_the_fit():
    device = chargesheet.load(NMOS).replace({"fitted.body_voltage": 0.2})
    assert "body_slope" not in [row.name for row in data_sheet(device).families[0].rows]
    assert min(sweep.held.get("vb", 0) for sweep in family_for(device).sweeps) == -0.2


def test_a_threshold_that_the_supply_does_not_reach_is_not_stated():
    [table] = data_sheet(chargesheet.load(NMOS).replace({"supply": 0.2, "flatband_voltage": 0.0})).families
    assert table.rows[0].cells["nominal"] == ["not reached"] * 3


def test_a_transistor_of_one_size_has_no_data_sheet():
    assert data_sheet(example("textbook_nmos")) is None


@pytest.mark.slow
@pytest.mark.ngspice
def test_the_page_draws_three_lengths_and_nothing_past_the_supply(tmp_path, monkeypatch):
    device, biases, sizes = chargesheet.load(NMOS | {"name": "n"}), [], []
    assert sweeps_of(device)[0].stop > 2

    def record(figure):
        [axes] = figure.axes
        biases.extend(volts for line in axes.lines for volts in line.get_xdata())
        labels = " ".join([axes.get_xlabel(), *axes.get_legend_handles_labels()[1]])
        biases.extend(map(float, re.findall(r"= (\S+) V", labels)))
        if axes.get_ylabel().startswith("Output current"):
            sizes.append(axes.lines[0].get_ydata().max())
        return "data:,"

    for module in (page, sections):
        monkeypatch.setattr(module, "data_uri", record)
    assert chargesheet.run(device, tmp_path).passed
    text = (tmp_path / "n.html").read_text(encoding="utf-8")
    assert np.abs(biases).max() == pytest.approx(1.8) and "points on the model" in text
    assert re.findall(r"The model at W = \S+ µm, L = (\S+) µm", text) == ["2", "9", "40"]
    on = numbers(re.findall(r'class="value">(.*?)<', re.search(r"<code>i_on</code>.*", text)[0]))
    assert sizes == pytest.approx(on, rel=1e-3)
    assert re.search(r"<td[^>]*><code>(\w+)</code>", text)[1] == "v_t_gm" and "<code>v_t</code>" not in text
