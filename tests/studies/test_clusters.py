"""Real schedulers and workers, which are killed and frozen."""

import signal
import subprocess
import sys

import pytest

import chargesheet
from clusters import cluster
from devices import ROOT

pytestmark = pytest.mark.slow

SPREAD = ("mc", ROOT / "yaml_specs" / "process_spread.yaml", "--seed", "5", "--of", "v_t", "--json", "-n")
INVERTER = ("mc", ROOT / "examples" / "cmos.yaml", "--deck", ROOT / "examples" / "inverter.cir", "--json")
IMPATIENT = """
from chargesheet._simulators import cluster
from chargesheet._cli.main import run_as_process
cluster._ANSWER_SECONDS, cluster._WORKER_SECONDS = 8.0, 4.0
run_as_process()
"""


def start(*arguments, code=("-m", "chargesheet")):
    command = [sys.executable, *code, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize(
    "arguments",
    [
        (*SPREAD, "3e6"),
        pytest.param((*INVERTER, "--of", "inverter.switching_point", "-n", 60), marks=pytest.mark.ngspice),
    ],
    ids=["model", "deck"],
)
def test_a_cluster_that_loses_a_worker_gives_the_same_result(arguments):
    with cluster(2) as running, start(*arguments, "--scheduler", running.address) as run:
        running.wait_until_busy(lambda: run.poll() is None)
        running.workers[0].kill()
        on_cluster, errors = run.communicate(timeout=300)
        assert run.returncode == 0 and len(running.client.nthreads()) == 1, errors
    with start(*arguments) as alone:
        assert on_cluster == alone.communicate(timeout=300)[0]


def ends_in_one_line(run, message):
    try:
        out, errors = run.communicate(timeout=90)
    finally:
        run.kill()
    assert run.returncode in (1, 2) and not out and len(errors.splitlines()) == 1 and message in errors, errors


@pytest.mark.parametrize(
    ("victim", "sent", "message"),
    [
        ("worker", signal.SIGKILL, "has had no worker for"),
        ("worker", signal.SIGSTOP, "has frozen"),
        ("scheduler", signal.SIGSTOP, "was silent for"),
        ("scheduler", signal.SIGTERM, "closed"),
    ],
)
def test_a_cluster_that_breaks_on_the_way(victim, sent, message):
    with cluster(1) as running, start(*SPREAD, "1e10", "--scheduler", running.address, code=("-c", IMPATIENT)) as run:
        running.wait_until_busy(lambda: run.poll() is None)
        running.client.close()
        (running.scheduler if victim == "scheduler" else running.workers[0]).send_signal(sent)
        ends_in_one_line(run, message)


@pytest.mark.parametrize("fault", ["worker", "scheduler", "frozen"])
def test_a_cluster_that_is_unfit_from_the_start(fault):
    with cluster(1, lacking=fault) as running:
        running.client.close()
        if fault == "frozen":
            running.scheduler.send_signal(signal.SIGSTOP)
        with start(*SPREAD, "100", "--scheduler", running.address, code=("-c", IMPATIENT)) as run:
            ends_in_one_line(run, "no Dask scheduler answers" if fault == "frozen" else f"{fault} at tcp")


@pytest.mark.ngspice
def test_a_decks_files_travel_and_a_worker_without_ngspice_is_named(tmp_path):
    (tmp_path / "wave.txt").write_text("0 0\n1e-9 0.9\n1e-6 0.9\n")
    source = f'a1 %v([in]) s\n.model s filesource (file="{tmp_path}/wave.txt" amplscale=[1] amploffset=[0])'
    lines = "r1 in out 1k\nx1 out 0 pn_diode\n.tran 1n 20n\n.meas tran top max v(out)"
    (tmp_path / "d.cir").write_text(f"deck\n{source}\n{lines}\n")
    arguments = {"device": ROOT / "yaml_specs" / "pn_diode.yaml", "deck": tmp_path / "d.cir", "of": "d.top"}
    with cluster(1) as running:
        assert chargesheet.corners(**arguments, scheduler=running.address).values["nominal"]["d.top"] > 0.5
    with (
        cluster(1, environment={"PATH": str(tmp_path)}) as running,
        pytest.raises(chargesheet.ChargesheetError, match=r"The worker at tcp.* cannot run ngspice"),
    ):
        chargesheet.corners(**arguments, scheduler=running.address)
