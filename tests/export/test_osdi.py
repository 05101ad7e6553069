"""The compiled Verilog-A, behind a subcircuit that loads it."""

import shutil

import pytest

import chargesheet
import whole_circuits
from chargesheet._simulators.bench import SimulationError
from chargesheet._simulators.ngspice import loads_osdi
from devices import ROOT, assert_close, example
from whole_circuits import printed, run_text

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]
DIODE = ROOT / "yaml_specs" / "pn_diode.yaml"


def current(library, circuit, folder, *options):
    deck = f'test\n.include "{library}"\n{circuit}\nv1 a 0 0.5\n.options reltol=1e-9\n'
    [(_, amperes)] = printed(
        run_text(deck + ".control\nset numdgt=12\nop\nprint i(v1)\nquit\n.endc\n.end\n", folder, *options)
    )
    return -amperes


@pytest.mark.slow
def test_it_is_written_whatever_ngspice_is_at_hand_and_the_verdict_says_if_it_was_checked(tmp_path):
    verdict = chargesheet.run(DIODE, tmp_path / "kit", osdi=True)
    assert verdict.passed and {"pn_diode.osdi", "pn_diode.osdi.lib"} <= verdict.sha256.keys()
    assert "Needs ngspice 44 or newer" in (tmp_path / "kit" / "pn_diode.osdi.lib").read_text()
    assert any(check.simulator == "OSDI in ngspice" for check in verdict.checks) == loads_osdi()
    assert any("pn_diode.osdi.lib was not checked" in note for note in verdict.not_checked) != loads_osdi()

    moved = chargesheet.verify(DIODE, shutil.move(tmp_path / "kit", tmp_path / "moved"))
    assert [check.name for check in moved.checks if not check.passed] == ["path of the module"]


def test_a_folder_that_ngspice_would_misread_is_refused(cli, tmp_path):
    status, _, err = cli("export", DIODE, "--osdi", "-o", tmp_path / "it's")
    assert status == 2 and "Write elsewhere" in err and not list(tmp_path.iterdir())


@pytest.mark.osdi
@pytest.mark.parametrize("name", ["pn_diode", "Diode"])
def test_from_another_folder_with_process_values_and_an_enclosing_m(name, tmp_path):
    folder = tmp_path / "My Kit (é)"
    chargesheet.export(DIODE, folder, osdi=True, set={"name": name})
    circuit = f".subckt outer a\nx1 a 0 {name} n_cathode=2e22 mult=2 temp=47\n.ends\nx1 a outer m=3"
    wanted = example("pn_diode").replace({"cathode.doping": 2e22, "temperature": 320.15}).evaluate(va=0.5).i_a
    assert_close(current(folder / f"{name}.osdi.lib", circuit, tmp_path), 6 * wanted, 1e-8)


@pytest.mark.osdi
@pytest.mark.parametrize("mode", ["hsa", "lta", "kiltpsa"])
def test_compatibility_modes(mode, tmp_path):
    chargesheet.export(DIODE, tmp_path, osdi=True)
    found = current(tmp_path / "pn_diode.osdi.lib", "x1 a 0 pn_diode\n.temp 60", tmp_path, "-D", f"ngbehavior={mode}")
    assert_close(found, example("pn_diode").replace({"temperature": 333.15}).evaluate(va=0.5).i_a, 1e-8)


@pytest.mark.osdi
def test_another_build_and_a_frozen_value_stop_ngspice(tmp_path):
    chargesheet.export(DIODE, tmp_path, osdi=True, frozen=True)
    with pytest.raises(SimulationError, match="frozen_value"):
        current(tmp_path / "pn_diode.osdi.lib", "x1 a 0 pn_diode mu_n=0.07", tmp_path)
    kept = shutil.copy(tmp_path / "pn_diode.osdi.lib", tmp_path / "kept.lib")
    chargesheet.export(DIODE, tmp_path, osdi=True, frozen=True, set="cathode.doping=2e16")
    with pytest.raises(SimulationError, match="export_again"):
        current(kept, "x1 a 0 pn_diode", tmp_path)


@pytest.mark.osdi
@pytest.mark.slow
def test_corners_and_statistics_verify(tmp_path):
    changes = ["corners.poly.gate.doping=1e20", "corners.hot.temperature=398K"]
    verdict = chargesheet.run(ROOT / "yaml_specs" / "process_spread.yaml", tmp_path, osdi=True, set=changes)
    checked = {check.name for check in verdict.checks if check.simulator == "OSDI in ngspice"}
    assert verdict.passed and {"corner poly", "corner hot", "statistical samples"} <= checked


@pytest.mark.osdi
@pytest.mark.slow
def test_whole_circuits_match_the_subcircuit(tmp_path):
    for name in whole_circuits.DEVICES:
        chargesheet.export(example(name), tmp_path / "kit", osdi=True)
    for name in whole_circuits.NAMES:
        compiled, plain = (
            dict(whole_circuits.results(name, tmp_path / "kit", end, tmp_path)) for end in (".osdi.lib", ".lib")
        )
        assert plain and compiled == pytest.approx(plain, rel=2e-3, abs=1e-6 * (name != "ring"))
