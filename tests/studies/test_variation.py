import json
import re

import numpy as np
import pytest
from scipy import stats

import chargesheet
from chargesheet._device.variation import sampled_values
from chargesheet._simulators import ngspice
from chargesheet._studies import monte_carlo, quantities, sampling
from circuits import WRITE
from devices import ROOT, TEXTBOOK, assert_close
from exports import export_path

SPREAD = ROOT / "yaml_specs" / "process_spread.yaml"


def varied(**sections):
    return chargesheet.load({"extends": TEXTBOOK, "name": "dut", **sections})


def study(device, name, samples=200_000, seed=1, scheduler=None):
    chosen = quantities.choose(device, [name], bias_given=False)
    return monte_carlo.summarise(*monte_carlo.run_samples(device, chosen, {}, samples, seed, scheduler))


def test_distributions_and_correlation():
    device, draws = chargesheet.load(SPREAD), np.random.default_rng(0).standard_normal((3, 100_000))
    values, half = sampled_values(device, list(draws)), 2e14 * 1.602176634e-19
    expected = {
        "oxide.thickness": stats.norm(1e-8, 2e-10),
        "substrate.doping": stats.lognorm(0.05, scale=9e22),
        "oxide.charge": stats.uniform(1e-4 - half, 2 * half),
    }
    for path, distribution in expected.items():
        assert stats.kstest(values[path], distribution.cdf).pvalue > 0.01, path
    rank_correlation = stats.spearmanr(values["oxide.thickness"], values["oxide.charge"]).statistic
    assert_close(rank_correlation, 6 / np.pi * np.arcsin(0.3 / 2), 0.03)


def test_a_linear_case_has_known_statistics():
    """V_FB is φM − Q0/C_ox and a constant: here 30 mV and 40 mV of spread, correlated by a half."""
    c_ox = 3.9 * 8.8541878128e-12 / 1e-8
    variation = {
        "gate.work_function": {"sigma": "30 meV", "correlation": {"oxide.charge": -0.5}},
        "oxide": {"charge": f"{0.04 * c_ox} C/m^2"},
    }
    centre, sigma = float(varied(gate={"material": "Al"}).info().v_fb), (0.03**2 + 0.04**2 + 0.03 * 0.04) ** 0.5
    limits = {"v_fb": [centre - sigma, None]}
    summary = study(varied(gate={"material": "Al"}, variation=variation, limits=limits), "v_fb")
    found = summary["quantities"]["v_fb"]
    assert_close([found["mean"], found["std"]], [centre, sigma], 5e-3)
    assert_close(list(found["linear"].values()), [centre, sigma], 1e-12)
    assert_close(found["percentiles"]["95"] - centre, 1.64485 * sigma, 1e-2)
    assert_close(found["variance_share"]["oxide.charge"], (0.04**2 + 0.0006) / sigma**2, 1e-2)
    assert found["variance_share"]["nonlinear"] < 1e-9
    assert summary["yield_interval"][0] < stats.norm.cdf(1) < summary["yield_interval"][1]
    interval = stats.binomtest(round(summary["yield"] * 200_000), 200_000).proportion_ci(method="wilson")
    assert_close(summary["yield_interval"], interval, 1e-12)


def test_samples_outside_the_range_are_counted_and_fail(cli):
    settings = [
        "oxide.thickness=1.1nm",
        "variation.oxide.thickness=0.1nm",
        "limits.v_t=[-9,9]",
        "oxide.charge_depth=1.05nm",
    ]
    status, out, err = cli("mc", TEXTBOOK, "-n", "5e4", "--of", "v_t", "--json", *(f"--set={s}" for s in settings))
    summary = json.loads(out)
    assert status == 0 and f"{summary['invalid']:,} samples are outside" in err
    assert_close(summary["invalid_by_cause"]["oxide.thickness"] / 5e4, stats.norm.cdf(-1), 0.03)
    assert_close(summary["invalid"] / 5e4, stats.norm.cdf(-0.5), 0.03)
    assert_close(summary["yield"], 1 - summary["invalid"] / 5e4, 1e-12)


@pytest.mark.slow
def test_blocks_add_up_to_the_statistics_of_all_the_samples(monkeypatch):
    device = chargesheet.load(SPREAD)
    job, tally = monte_carlo.run_samples(device, quantities.choose(device, ["v_t"], False), {}, 50_001, 7)
    samples = np.concatenate([sampling.draw(job, block)[0] for block in job.blocks], axis=1)
    assert tally.count == len(np.unique(samples[0])) == 50_001
    assert_close(tally.mean, samples.mean(axis=1), 1e-12)
    assert_close(tally.comoment / 50_000, np.cov(samples)[:, len(job.quantities) :], 1e-9)
    assert_close(tally.squares / 50_000, np.diag(np.cov(samples)), 1e-9)
    whole = monte_carlo.summarise(job, tally)
    monkeypatch.setattr(sampling, "_BLOCKS_PER_TASK", 3)
    assert study(device, "v_t", 50_001, seed=7) == whole != study(device, "v_t", 50_001, seed=8)


def test_corners(cli, textbook):
    status, out, _ = cli("corners", SPREAD, "--of", "v_t", "--json")
    slow = textbook.replace({"oxide.thickness": 10.5e-9, "substrate.doping": 1e23})
    assert status == 0
    assert_close(json.loads(out)["corners"]["slow"]["v_t"], slow.info().v_t, 1e-12)
    status, out, _ = cli("corners", SPREAD, "--of", "v_t", "--set", "limits.v_t=[0.2V, 0.3V]")
    assert status == 1 and re.search(r"slow: v_t is .* outside its limit", out) and "fast:" not in out


@pytest.mark.slow
@pytest.mark.ngspice
def test_sections_with_temperature_a_choice_and_derived_values_are_verified(tmp_path):
    device = varied(
        substrate={"acceptors": 1e17, "donors": 2e16},
        geometry={"area": "50 um^2"},
        oxide={"charge": "0 cm^-2"},
        corners={"hot": {"temperature": "125 C"}, "metal": {"gate.material": "TiN"}},
        variation={
            "temperature": "3 C",
            "substrate.donors": "10%",
            "geometry.area": "1%",
            "oxide.charge": "1e10 cm^-2",
        },
    )
    chargesheet.export(device, tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict.passed, str(verdict)
    assert {"corner hot", "corner metal", "statistical samples"} < {check.name for check in verdict.checks}

    library = tmp_path / "dut.corners.lib"
    library.write_text(
        library.read_text().replace("agauss(0, sigma", "agauss(0, 1.5*sigma").replace("98.15 + ", "98.0 + ")
    )
    failed = {check.name for check in chargesheet.verify(device, tmp_path).checks if not check.passed}
    assert failed == {"corner hot", "statistical draws"}


@pytest.mark.ngspice
def test_instances_share_a_sample_unless_given_their_own_draw():
    lines = ["t", ".lib c.lib statistical"]
    for index, extra in enumerate(("", "", "draw1={agauss(0,1,1)}")):
        lines += [f"x{index} g{index} 0 process_spread {extra}", f"v{index} g{index} 0 dc 0 ac 1"]
    deck = "\n".join([*lines, ngspice.control("ac lin 1 1e6 1e6", WRITE)])
    [plot] = ngspice.run_deck(deck, {"c.lib": export_path("process_spread.corners.lib")})
    assert_close(plot["i(v0)"], plot["i(v1)"], 1e-9)
    assert abs(plot["i(v2)"] / plot["i(v0)"] - 1) > 1e-7


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"corners": {"slow": {"oxide.thickness": "5%"}}}, "needs a sign"),
        ({"corners": {"slow": {"oxide.thickness": "-95%"}}}, "outside the model's range"),
        ({"corners": {"slow": {"oxide.thikness": "+5%"}}}, "Did you mean 'oxide.thickness'"),
        ({"corners": {"a\n.end": {"temperature": "+1%"}}}, "cannot name a corner"),
        ({"corners": {"deep": {"oxide.charge_depth": "20 nm"}}}, "corners.deep: oxide.charge_depth: lies outside"),
        ({"corners": "slow"}, "is a section"),
        ({"variation": {"oxide.thickness": {"sigma": 2}}}, "needs a unit"),
        ({"variation": {"oxide.thickness": {"sigma": "-2%"}}}, "must not be negative"),
        ({"variation": {"oxide.thickness": {"sgima": "2%"}}}, "Did you mean 'sigma'"),
        ({"variation": {"oxide.thickness": {"distribution": "uniform"}}}, "needs a sigma"),
        ({"variation": {"substrate.lifetime": "2%"}}, "has no number"),
        (
            {
                "variation": {
                    "temperature": {"sigma": "1%", "correlation": {"oxide.charge": 0.9, "oxide.thickness": 0.9}},
                    "oxide.charge": {"sigma": "1%", "correlation": {"oxide.thickness": -0.9}},
                    "oxide.thickness": "1%",
                }
            },
            "contradict",
        ),
        ({"limits": {"vt": [0, 1]}}, "Did you mean 'v_t'"),
        ({"limits": {"v_t": [1, 0]}}, "Swap them"),
        ({"limits": {"v_t": 1}}, r"\[LOW, HIGH\]"),
        ({"tolerances": {"v_t": "1 nm"}}, "as in 0.1%"),
    ],
)
def test_mistakes(sections, message):
    with pytest.raises(chargesheet.InputError, match=message):
        varied(**sections)
