"""The ways in which other models have gone wrong in simulators."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import chargesheet
from chargesheet._device.device import table_of
from chargesheet._simulators import ngspice
from chargesheet._simulators.bench import Bench, SimulationError
from chargesheet._simulators.process import run_program
from chargesheet._simulators.programs import compile_veriloga
from chargesheet._simulators.rawfile import read_rawfile
from chargesheet._simulators.vacask import VacaskOsdi
from chargesheet._verification import checks
from circuits import OMEGA, WRITE, OnePort, ngspice_capacitance, run_ngspice, vacask_capacitance, value_at
from devices import CORNER_PROCESSES, DATA, ROOT, assert_close, capacitor, random_process
from exports import NAMES, export_path

pytestmark = pytest.mark.ngspice

NAME = "textbook_nmos_cap"
X1 = f"x1 g 0 {NAME}"


@pytest.fixture(scope="module")
def osdi(exported, tmp_path_factory):
    return compile_veriloga(exported / f"{NAME}.va", tmp_path_factory.mktemp("osdi"))


def expected(device, kelvin=300.15, bias=0.3, **changes):
    return device.replace({"temperature": kelvin, **changes}).evaluate(vg=bias).c_lf


@pytest.mark.parametrize(
    "instance",
    [
        f"{X1} m=3",
        f".subckt cell a b\nx1 a b {NAME}\n.ends\nx1 g 0 cell m=3",
        f".subckt cell a b\nx1 a b {NAME} m=3\n.ends\nx1 g 0 cell",
    ],
)
def test_multiplicity_is_exactly_three(textbook, exported, instance):
    assert_close(ngspice_capacitance(exported, f"{instance}\n.temp 90"), 3 * expected(textbook, 363.15), 1e-8)


@pytest.mark.vacask
def test_multiplicity_and_dtemp_in_verilog_a(textbook, osdi):
    found = vacask_capacitance(osdi, f"model m {NAME}\nx1 (g 0) m dtemp=50 $mfactor=3")
    assert_close(found, 3 * expected(textbook, 350.15), 1e-8)


def test_a_floating_gate_keeps_its_charge_at_default_options(exported):
    """A `C=` capacitor pumps charge on each cycle of a lopsided wave."""
    circuit = f"v1 in 0 pulse(-3 3 1n 0.1n 4n 1n 10n)\nc1 in g 200f\n{X1}\nr1 g 0 1e15"
    [plot] = run_ngspice(exported, circuit, "tran 0.1n 200n", WRITE)
    assert np.ptp(plot["v(g)"]) > 2
    assert abs(value_at(plot, "v(g)", 199e-9) - plot["v(g)"][0]) < 1e-5


@pytest.mark.parametrize("uic", ["", "uic"])
@pytest.mark.parametrize("inner", ["", "v(x1.q_gb)=0.9"], ids=["pins alone", "with the first release's recipe"])
def test_starting_from_ic(exported, uic, inner):
    [plot] = run_ngspice(exported, f"{X1}\nr1 g 0 1e15\n.ic v(g)=1.5 {inner * bool(uic)}", f"tran 1n 20n {uic}", WRITE)
    assert_close(plot["v(g)"][-1], 1.5, 1e-6)


@pytest.mark.parametrize("mode", ["hsa", "psa", "lta", "ltpsa", "kiltpsa"])
def test_compatibility_modes(mode, tmp_path):
    # Light doping under a thin oxide drives the exponents past 14, where psa's exp() turns linear.
    device = capacitor({"substrate.doping": 1e19, "oxide.thickness": 2e-9, "substrate.type": "n"})
    chargesheet.export(device, tmp_path)
    biases = [-30.0, -0.8, -0.3, float(device.info().v_fb), 0.1, 30.0]
    circuit = "".join(f"x{i} g{i} 0 dut\nv{i} g{i} 0 dc {bias} ac 1\n" for i, bias in enumerate(biases))
    deck = f"t\n.include dut.lib\n{circuit}.temp 150\n.options reltol=1e-8\n"
    (tmp_path / "t.cir").write_text(deck + ngspice.control("ac lin 1 1e6 1e6", WRITE))
    (tmp_path / ".spiceinit").write_text(f"set ngbehavior={mode}\n")
    assert "Compatibility modes selected" in run_program([shutil.which("ngspice"), "-b", "t.cir"], tmp_path)
    [plot] = read_rawfile(tmp_path / ngspice.RESULTS)
    found = [-plot[f"i(v{i})"][0].imag / OMEGA for i in range(len(biases))]
    assert_close(found, expected(device, 423.15, np.array(biases)), 1e-7)


@pytest.mark.parametrize("side", [1e-8, 0.1])
def test_no_size_is_lost_to_rounding_or_to_padded_divisors(textbook, exported, side):
    found = ngspice_capacitance(exported, f"{X1} w={side} l={side}")
    assert_close(found, expected(textbook) * side**2 / 1e-10, 1e-8)


@pytest.mark.parametrize("process", CORNER_PROCESSES + [random_process(seed) for seed in range(100, 108)])
def test_whole_range_converges_unaided_and_takes_picosecond_edges(process, tmp_path):
    device = capacitor(process)
    chargesheet.export(device, tmp_path)
    kelvin, v_fb = device.parameters["temperature"], float(device.info().v_fb)
    biases = np.clip([-100, -3, v_fb - 1e-9, v_fb, v_fb + 1e-3, v_fb + 0.8, 3, 100], -100, 100)
    simulator = OnePort(ngspice.NgspiceSubcircuit(tmp_path / "dut.lib", tmp_path))
    admittance = simulator.admittance(Bench("dut", ("g", "b"), kelvin, tight=False), biases, [1e6])[:, 0]
    assert_close(admittance.imag / OMEGA, device.evaluate(vg=biases).c_lf, 1e-3)
    for edge in ("1p", "100p"):
        circuit = f"v1 in 0 pulse(-100 100 1n {edge} {edge} 2n 5n)\nr1 in g 1\nx1 g 0 dut\n.temp {kelvin - 273.15}"
        [plot] = run_ngspice(tmp_path, circuit, "tran 10p 6n", WRITE)
        assert_close([value_at(plot, "v(g)", 2.9e-9), value_at(plot, "v(g)", 5.9e-9)], [100, -100], 1e-3)


@pytest.mark.vacask
@pytest.mark.parametrize("process", CORNER_PROCESSES)
def test_verilog_a_is_right_when_hot_at_large_bias_and_at_flat_band(process, tmp_path):
    device = capacitor(process | {"flatband_voltage": 0.0})
    chargesheet.export(device, tmp_path)
    biases = [-100.0, 0.0, 1e-12, 100.0, *np.linspace(-0.02, 0.02, 21), *np.linspace(-2, 2, 41)]
    bench = Bench("dut", ("g", "b"), process["temperature"], tight=False)
    admittance = OnePort(VacaskOsdi(tmp_path / "dut.va", tmp_path / "osdi")).admittance(bench, biases, [1e6])[:, 0]
    assert_close(admittance.imag / OMEGA, device.evaluate(vg=biases).c_lf, 1e-8)


@pytest.mark.slow
def test_an_inner_value_that_nearly_cancels_converges(tmp_path):
    """ngspice 46 tests each B source's value, as 39 does not. In this cold device, one flickers in its last bits."""
    device = chargesheet.load(DATA / "fitted_pmos.yaml").replace({"temperature": 233.15})
    chargesheet.export(device, tmp_path)
    simulator = ngspice.NgspiceSubcircuit(tmp_path / "fitted_pmos.lib", tmp_path)
    [outcome] = checks.current(device, checks.bench_for(device)).outcomes(simulator)
    assert outcome.error < 1e-6, outcome.worst


def test_dtemp_adds_to_the_circuits_temperature(textbook, exported):
    assert_close(ngspice_capacitance(exported, f"{X1} dtemp=50"), expected(textbook, 350.15), 1e-8)
    assert_close(ngspice_capacitance(exported, f"{X1}\n.options temp=77"), expected(textbook, 350.15), 1e-8)


@pytest.mark.vacask
def test_every_parameter_moves_the_result_as_in_python(tmp_path):
    device = capacitor({"oxide.charge": 1e-4, "oxide.charge_depth": 3e-9, "substrate.band_gap": 1.1})
    chargesheet.export(device, tmp_path)
    osdi = compile_veriloga(tmp_path / "dut.va", tmp_path / "osdi")
    declared = re.findall(r"parameter real (\w+)", (tmp_path / "dut.va").read_text())
    assert (
        declared
        == re.findall(r"(?m)^(?:\+|\*1) (\w+)=[-\d.e]+(?:$| temp_given)", (tmp_path / "dut.lib").read_text())[:-1]
    )
    paths = {key.name: key.path for key in table_of(device).keys if key.path in device.parameters}
    assert {"w", "l", "dtemp", "tox", "nsub"} < set(declared)
    for name in set(declared) - {"dtemp", "temp", "mult"}:
        value = 1.02 * device.parameters[paths[name]]
        moved = expected(device, **{paths[name]: value})
        assert abs(moved / expected(device) - 1) > 1e-5, name
        assert_close(ngspice_capacitance(tmp_path, f"x1 g 0 dut {name}={value}"), moved, 1e-7)
        assert_close(vacask_capacitance(osdi, f"model m dut {name}={value}\nx1 (g 0) m"), moved, 1e-7)


def test_sizes_are_metres_under_option_scale_unless_exported_in_microns(textbook, exported, tmp_path):
    scaled = "\n.option scale=1e-6"
    assert "w and l are in metres" in (exported / f"{NAME}.lib").read_text()
    assert_close(ngspice_capacitance(exported, f"{X1} w=20u{scaled}"), 2 * expected(textbook), 1e-8)
    chargesheet.export(textbook, tmp_path, size_unit="um")
    assert "w and l are in micrometres" in (tmp_path / f"{NAME}.lib").read_text()
    assert_close(ngspice_capacitance(tmp_path, f"{X1} w=20{scaled}"), 2 * expected(textbook), 1e-8)


def test_two_exports_share_a_circuit_with_the_users_own_names(textbook, tmp_path):
    other = capacitor({"substrate.type": "n"})
    for device in (textbook, other):
        chargesheet.export(device, tmp_path)
    circuit = f".param tox=7 gamma=2 t1=3 area=4\n.func phi_t() {{5}}\n{X1}\nx2 g 0 dut"
    assert_close(ngspice_capacitance(tmp_path, circuit), expected(textbook) + expected(other), 1e-8)


@pytest.mark.parametrize("name", NAMES)
def test_verilog_a_is_portable(name):
    text = export_path(f"{name}.va").read_text()
    for_all = re.sub(r"(?s)`ifdef __OPENVAF__.*?`(else|endif)", "", text)
    code = re.sub(r'//.*|"[^"]*"', "", for_all)
    assert not re.search(r"\blog\(|\$mfactor|\$limit|\$bound_step|analysis\(|V\([^)]*\) *<\+|initial_step", code)
    assert not re.search(r"(?<![\w.])(?<!e-)\d+(?![\d.])", code), "an integer literal"
    assert len(re.findall(r"<\+ ddt\([^;]*\);", code)) == code.count("ddt(") > 0
    assert text.count("parameter real") == len(re.findall(r'desc = ".+units = .*\n.* from [\[(]', text))


@pytest.mark.slow
@pytest.mark.vacask
@pytest.mark.adms
@pytest.mark.parametrize("name", NAMES)
def test_both_compilers_accept_the_verilog_a(name, tmp_path):
    compile_veriloga(export_path(f"{name}.va"), tmp_path)
    assert "warning" not in (tmp_path / "openvaf-r.log").read_text()
    parsed = subprocess.run(["admsXml", "model.va"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert parsed.returncode == 0, parsed.stdout + parsed.stderr
    assert not re.search(r"\[(error|fatal)", parsed.stdout + parsed.stderr)


def test_an_error_is_caught_though_ngspice_exits_0():
    deck = "t\nv1 a 0 1\nr1 a 0 1\n" + ngspice.control("op", WRITE, "alter v9 dc=2", "op", WRITE)
    with pytest.raises(SimulationError, match="ngspice reported"):
        ngspice.run_deck(deck)


def test_the_ngspice_bench_recovers_an_ideal_picofarad(tmp_path):
    (tmp_path / "c.lib").write_text(".subckt ideal a b\nc1 a b 1p\n.ends\n")
    assert_recovers_a_picofarad(ngspice.NgspiceSubcircuit(tmp_path / "c.lib", tmp_path))


@pytest.mark.vacask
def test_the_vacask_bench_recovers_an_ideal_picofarad(tmp_path):
    module = "module ideal(a, b); inout a, b; electrical a, b; analog I(a, b) <+ ddt(1e-12*V(a, b)); endmodule"
    (tmp_path / "c.va").write_text(f'`include "disciplines.vams"\n{module}\n')
    assert_recovers_a_picofarad(VacaskOsdi(tmp_path / "c.va", tmp_path / "osdi"))


def assert_recovers_a_picofarad(simulator):
    simulator = OnePort(simulator)
    bench = Bench("ideal", ("a", "b"), 300.0, tight=True)
    assert_close(simulator.admittance(bench, [-1.0, 2.0], [1e6]), 6.283185307179586e-6j, 1e-12)
    _, _, current = simulator.transient(bench, [(0.0, 0.0), (1e-6, 2.0)], 10)
    assert_close(current[2:], 2e-6, 1e-9)


@pytest.mark.parametrize("option", ["", ".options noopiter", ".options rshunt=1e9"])
def test_held_temperature_values_survive_a_sweep_gmin_stepping_and_shunts(option, textbook, exported, tmp_path):
    commands = [
        "dc temp 25 125 50",
        f"{WRITE} v(x1.x_s)",
        "tran 1n 2u uic",
        f"{WRITE} v(x1.x_s)",
    ]
    # Without the .ic the gate would jump, and at this reltol ngspice would cut its step until rounding decides.
    circuit = f"{X1} dtemp=20\nv1 g 0 1\n.ic v(g)=1\n{option}\n.options reltol=1e-8\n"
    deck = f"t\n.include {exported / NAME}.lib\n{circuit}"
    (tmp_path / "t.cir").write_text(deck + ngspice.control(*commands))
    run_program([shutil.which("ngspice"), "-b", "t.cir"], tmp_path)
    swept, timed = (plot["v(x1.x_s)"] for plot in read_rawfile(tmp_path / ngspice.RESULTS))
    heated = textbook.replace({"temperature": 293.15 + np.array([25, 75, 125, 27])})
    assert_close([*swept, timed[-1]], heated.evaluate(vg=1.0).psi_s / heated.info().phi_t, 1e-8)


@pytest.mark.slow
@pytest.mark.vacask
@pytest.mark.parametrize("name", ["textbook_nmos_cap", "process_spread", "rectifier", "cmos_n"])
def test_frozen_exports_pass_at_their_one_temperature(name, cli, tmp_path):
    spec = ROOT / "yaml_specs" / f"{name}.yaml"
    assert cli("export", spec, "--frozen", "-o", tmp_path)[0] == 0
    verdict = chargesheet.verify(chargesheet.load(spec), tmp_path)
    assert verdict.passed, str(verdict)
    assert len({check.temperature for check in verdict.checks}) == 1
    declared = set(re.findall(r"parameter real (\w+)", (tmp_path / f"{name}.va").read_text()))
    assert declared - {"nf", "ad", "as", "pd", "ps", "delvto"} == {"w", "l", "mult"}
    # A noise source is a resistor at the circuit's temperature, which has to be divided out.
    lines = re.sub(r"\n\+", " ", (tmp_path / f"{name}.lib").read_text()).splitlines()
    assert all(re.match(r"Bn_|Bt_|B\w*noise", line) for line in lines if "(temper " in line)


def test_a_frozen_subcircuit_refuses_what_it_cannot_follow(textbook, tmp_path):
    chargesheet.export(textbook, tmp_path, frozen=True)
    with pytest.raises(SimulationError, match="frozen_value_cannot_be_set"):
        ngspice_capacitance(tmp_path, f"{X1} dtemp=10")
