"""A verdict for each form, and where `run` puts each."""

import hashlib
import json
import re

import numpy as np
import pytest

import chargesheet
from chargesheet._simulators.bench import Bench, SimulationError
from chargesheet._simulators.ngspice import NgspiceSubcircuit, loads_osdi
from chargesheet._simulators.vacask import VacaskOsdi
from chargesheet_codegen.veriloga.module import emit_veriloga
from devices import ROOT

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]

DIODE = ROOT / "yaml_specs" / "pn_diode.yaml"
REPORTS = {"pn_diode.html", "pn_diode.verification.json"}
# A fault in the generator, which reaches only the subcircuit.
WRONG_KELVIN = ("chargesheet_codegen.spice.expressions.KELVIN", "(temper + 273.0)")


def files_in(folder):
    return {path.name for path in folder.iterdir() if path.is_file()}


def spoil_veriloga(monkeypatch):
    def spoilt(circuit):
        return emit_veriloga(circuit).replace("$temperature", "300.0")

    for module in ("files", "osdi"):
        monkeypatch.setattr(f"chargesheet._export.{module}.emit_veriloga", spoilt)


@pytest.mark.slow
def test_only_the_form_that_fails_is_set_apart_until_it_passes(cli, tmp_path, monkeypatch):
    chargesheet.export(DIODE, tmp_path, set="cathode.doping=2e16")
    earlier = (tmp_path / "pn_diode.lib").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(*WRONG_KELVIN)
        status, out, err = cli("run", DIODE, "--osdi", "-o", tmp_path)
    assert status == 1 and "pn_diode.lib failed: do not use it" in out
    assert files_in(tmp_path) == {"pn_diode.va", "pn_diode.osdi", "pn_diode.osdi.lib", *REPORTS}
    assert files_in(tmp_path / "failed") == {"pn_diode.lib", *REPORTS}
    assert (tmp_path / "earlier" / "pn_diode.lib").read_bytes() == earlier and "moved to" in err
    verdict = json.loads((tmp_path / "pn_diode.verification.json").read_text())
    assert verdict["forms"] == {"va": True, "lib": False} | ({"osdi": True} if loads_osdi() else {})
    assert verdict["passed"] is False
    page = (tmp_path / "pn_diode.html").read_text(encoding="utf-8")
    assert "pn_diode.lib failed" in page and ".include pn_diode.lib" not in page

    left = chargesheet.verify(DIODE, tmp_path)
    assert left.passed and "lib" not in left.forms and "pn_diode.lib was not checked, since a run put it" in str(left)
    assert chargesheet.verify(DIODE, tmp_path / "failed").forms == {"lib": False}

    assert chargesheet.run(DIODE, tmp_path, osdi=True).forms["lib"]
    assert (tmp_path / "pn_diode.lib").exists() and not (tmp_path / "failed").exists()


@pytest.mark.slow
def test_a_module_fails_with_its_verilog_a_and_loads_from_where_it_lies(tmp_path, monkeypatch):
    spoil_veriloga(monkeypatch)
    verdict, failed = chargesheet.run(DIODE, tmp_path, osdi=True), tmp_path / "failed"
    assert verdict.forms["lib"] and not verdict.forms["va"] and not verdict.forms["osdi"]
    assert files_in(tmp_path) == {"pn_diode.lib", *REPORTS}
    library = (failed / "pn_diode.osdi.lib").read_bytes()
    assert str(failed / "pn_diode.osdi").encode() in library
    assert verdict.sha256["pn_diode.osdi.lib"] == hashlib.sha256(library).hexdigest()


@pytest.mark.slow
def test_when_every_form_fails_an_earlier_run_stays_whole(cli, tmp_path, monkeypatch):
    before = {path: path.read_bytes() for path in chargesheet.export(DIODE, tmp_path)}
    spoil_veriloga(monkeypatch)
    monkeypatch.setattr(*WRONG_KELVIN)
    status, _, err = cli("run", DIODE, "-o", tmp_path)
    assert status == 1 and "Include one of these" not in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before
    assert "Do not use these exports" in (tmp_path / "failed" / "pn_diode.html").read_text(encoding="utf-8")


# Above 1 V, the inner node's equation has no root.
ROOTLESS = {
    "lib": (
        NgspiceSubcircuit,
        ".subckt bad a c\nr1 a c 1k\nb1 x 0 i={v(a, c) > 1 ? (v(x) > 0 ? v(x) + 1 : v(x) - 1) : v(x)}\n.ends\n",
    ),
    "va": (
        VacaskOsdi,
        '`include "disciplines.vams"\nmodule bad(a, c); inout a, c; electrical a, c, x; analog begin\n'
        "I(a, c) <+ 1e-3*V(a, c); I(x) <+ V(x) + (V(a, c) > 1.0 ? (V(x) > 0.0 ? 1.0 : -1.0) : 0.0);\nend endmodule\n",
    ),
}


@pytest.mark.parametrize("suffix", ROOTLESS)
def test_a_failure_to_converge_names_the_bias(suffix, tmp_path):
    kind, text = ROOTLESS[suffix]
    (tmp_path / f"bad.{suffix}").write_text(text)
    simulator, bench = kind(tmp_path / f"bad.{suffix}", tmp_path / "work"), Bench("bad", ("a", "c"), 350.0, False)
    with pytest.raises(SimulationError, match=r"^At v\(a\)=1.75, v\(c\)=0.25, 350 K, "):
        simulator.current(bench, np.array([[0.0, 0.0], [0.5, 0.0], [1.75, 0.25], [0.25, 0.0]]))
    with pytest.raises(SimulationError, match="s into the transient") as stopped:
        simulator.transient(bench, [0.0, 1e-6], np.array([[0.0, 0.0], [3.0, 0.0]]), 100)
    assert float(re.match(r"At v\(a\)=([^,]+),", str(stopped.value))[1]) == pytest.approx(1, abs=0.05)
