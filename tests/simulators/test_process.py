import os

import pytest

from chargesheet._simulators.bench import SimulationError
from chargesheet._simulators.process import on_all_cores, run_program
from chargesheet._simulators.rawfile import read_rawfile


def test_a_time_out_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setenv("CHARGESHEET_TIMEOUT", "1")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(SimulationError, match="stopped after"):
        run_program(["sh", "-c", "(echo started; sleep 20; echo survived) > pipe & wait"], tmp_path)
    os.set_blocking(reader, True)
    with os.fdopen(reader) as pipe:
        assert pipe.read() == "started\n"


@pytest.mark.parametrize("data", [b"", b"junk", b"No. Points: 9\nVariables:\n0 a b\nBinary:\n12345678"])
def test_damaged_results_are_an_error(tmp_path, data):
    (tmp_path / "r.raw").write_bytes(data)
    with pytest.raises(SimulationError, match="damaged"):
        read_rawfile(tmp_path / "r.raw")


def test_programs_run_side_by_side_and_stop_with_their_pool(tmp_path, monkeypatch):
    """Opening a pipe waits for its other end, so one program alone would never finish."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    os.mkfifo(tmp_path / "pipe")
    with on_all_cores() as pool:
        ends = [
            pool.submit(run_program, words, tmp_path) for words in (["cat", "pipe"], ["sh", "-c", "echo hi > pipe"])
        ]
        assert ends[0].result() == "hi\n"
        endless = pool.submit(run_program, ["sh", "-c", "echo > pipe; sleep 1000"], tmp_path)
        (tmp_path / "pipe").read_text()
    with pytest.raises(SimulationError, match="Killed"):
        endless.result()
