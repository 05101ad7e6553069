"""A kit is built, moved, and used from another folder with nothing but its env.sh."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import chargesheet
from chargesheet._simulators.ngspice import loads_osdi
from devices import ROOT, assert_close
from schematics import BANDGAP, MILLER, in_a_shell, netlist_command, simulated
from whole_circuits import printed

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]
RESISTOR = ROOT / "yaml_specs" / "poly_resistor.yaml"


def built_and_moved(spec, folder):
    assert chargesheet.run(spec, folder / "built", kit=True)
    kit = (folder / "built").rename(folder / "the team's kit")
    for path in (path for path in kit.rglob("*") if path.is_file()):
        assert not any(str(place).encode() in path.read_bytes() for place in (folder, ROOT, "/tmp/")), path
    return kit


def bench_agrees(kit, name, log):
    stated = re.findall(r"(\w+) = (\S+)", (kit / "benches" / f"{name}.cir").read_text().partition(".include")[0])
    found = dict(printed(log))
    assert len(stated) == 2
    for quantity, value in stated:
        assert abs(found[quantity] - float(value)) <= 1e-4 * abs(float(value)) + 1e-24, quantity


@pytest.fixture(scope="module")
def small_kit(tmp_path_factory):
    return built_and_moved(RESISTOR, tmp_path_factory.mktemp("kit"))


@pytest.mark.slow
@pytest.mark.parametrize("shell", ["bash", "sh"])
def test_the_bench_of_a_moved_kit_prints_what_it_promises(shell, small_kit, tmp_path):
    shutil.copy(small_kit / "benches" / "poly_resistor.cir", tmp_path)
    bench_agrees(small_kit, "poly_resistor", in_a_shell(small_kit, "ngspice -b poly_resistor.cir", tmp_path, shell))


def test_a_clone_verifies_from_its_own_spec(small_kit, tmp_path, cli):
    shutil.copytree(small_kit, tmp_path / "origin")
    git = ["git", "-c", "core.autocrlf=true", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ("init", "add .", "-c commit.gpgsign=false commit -m Kit", "clone . ../clone"):
        subprocess.run([*git, *command.split()], cwd=tmp_path / "origin", capture_output=True, check=True)
    status, out, err = cli("verify", tmp_path / "clone" / "poly_resistor.kit.yaml", "--dir", tmp_path / "clone")
    assert status == 0 and "checksums" in out and ".model in ngspice" in out and "earlier" not in err


@pytest.mark.parametrize(
    "damage", [lambda path: path.write_bytes(path.read_bytes() + b"\n"), lambda path: path.unlink()]
)
def test_any_changed_file_is_named(damage, small_kit, tmp_path):
    names = [str(path.relative_to(small_kit)) for path in small_kit.rglob("*") if path.is_file()]
    assert {"env.sh", "xschemrc", "README.md", "poly_resistor.sym", "poly_resistor.osdi"} < set(names)
    for number, name in enumerate(names):
        copy = shutil.copytree(small_kit, tmp_path / str(number))
        damage(copy / name)
        verdict = chargesheet.verify(RESISTOR, copy)
        assert not verdict and [check.name for check in verdict.checks] == [name]


def test_a_kit_overwrites_no_file_of_the_users(cli, tmp_path):
    (tmp_path / "README.md").write_text("Mine")
    status, _, err = cli("run", RESISTOR, "--kit", "-o", tmp_path)
    assert status == 2 and "README.md" in err and [path.read_text() for path in tmp_path.iterdir()] == ["Mine"]
    status, _, err = cli("run", RESISTOR, ROOT / "yaml_specs" / "pn_diode.yaml", "--kit", "-o", tmp_path / "two")
    assert status == 2 and "one spec" in err


def test_the_module_needs_no_more_than_a_generic_processor(small_kit):
    listing = subprocess.run(["objdump", "-d", small_kit / "poly_resistor.osdi"], capture_output=True, check=True)
    assert b"mul" in listing.stdout and not re.search(rb"%[yz]mm|vmul[sp]d|vfmadd", listing.stdout)


@pytest.mark.slow
@pytest.mark.xschem
def test_circuits_drawn_with_the_example_kit(tmp_path):
    """One test, since building the kit takes most of its time."""
    kit, work = built_and_moved(ROOT / "examples" / "analog.yaml", tmp_path), tmp_path / "work"
    work.mkdir()
    assert {"tables/analog_nmos.mat", "analog.model.corners.lib"} < {
        *json.loads((kit / "analog.kit.json").read_text())["sha256"]
    }
    for name in (f"analog_{device}" for device in ("nmos", "pmos", "res", "cap", "pnp")):
        shutil.copy(kit / "benches" / f"{name}.sch", work)
        bench_agrees(kit, name, in_a_shell(kit, f"{netlist_command(f'{name}.sch')}; ngspice -b {name}.spice", work))

    def both(form, section, seed=1):
        first = f".lib analog{form}.corners.lib {section}\n.option seed={seed}"
        circuits = BANDGAP.format(supply=3.3, ratio=210), MILLER.format(supply=3.3, middle=1.65)
        bandgap, miller = (simulated(kit, "analog", circuit, first, work) for circuit in circuits)
        return bandgap | miller

    exact = both("", "nominal")
    for form in [".card", *[".osdi"] * loads_osdi()]:
        nominal, slow = both(form, "nominal"), both(form, "slow")
        print(form, nominal, slow)
        assert 1.1 < nominal["lowest"] < nominal["highest"] < 1.03 * nominal["lowest"] < 1.4 and nominal["gain"] > 60
        for quantity in ("v(ref)", "i(vdd)", "ugf"):
            assert_close(nominal[quantity], exact[quantity], 0.04 if form == ".card" else 1e-3)
        # The bias current follows the resistor, and the bandwidth the capacitor.
        assert_close(slow["i(vdd)"] / nominal["i(vdd)"], 1 / 1.15, 0.02)
        assert 0.85 < slow["ugf"] / nominal["ugf"] < 0.95
        drawn = [both(form, "mismatch", seed) for seed in (1, 2, 3, 4)]
        assert 1e-4 < np.std([one["offset"] for one in drawn]) < 5e-3
        assert 1e-4 < np.std([one["v(ref)"] for one in drawn]) < 5e-2
