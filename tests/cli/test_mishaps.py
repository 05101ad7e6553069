"""What goes wrong around a run: signals, disks, folders and simulators."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from chargesheet._base.writing import scratch_folder, write_files
from chargesheet._simulators.process import run_program
from devices import TEXTBOOK

NAME = TEXTBOOK.stem


def start(*arguments, limit="", **options):
    script = f'{limit}\nexec "$@"'
    words = ["sh", "-c", script, "sh", sys.executable, "-m", "chargesheet", *map(str, arguments)]
    return subprocess.Popen(words, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options})


def finish(process):
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err and "Exception" not in err
    return process.returncode, out, err


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def earlier(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "out")


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


def wrapped_ngspice(folder, script):
    """An environment whose ngspice is the real one, started through `script`."""
    real, wrapper = shutil.which("ngspice"), folder / "bin" / "ngspice"
    wrapper.parent.mkdir()
    wrapper.write_text(f'#!/bin/sh\ncase "$*" in *bench.cir*) {script};; esac\nexec {real} "$@"\n')
    wrapper.chmod(0o755)
    (folder / "scratch").mkdir()
    return os.environ | {"PATH": f"{wrapper.parent}{os.pathsep}{os.environ['PATH']}", "TMPDIR": str(folder / "scratch")}


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_while_a_simulator_hangs_leaves_nothing_behind(number, earlier, tmp_path):
    mark, before = tmp_path / "pid", contents(earlier)
    hang = f"sed -i.old 's/^quit/while 1\\nend/' bench.cir; echo $$ > {mark}.new; mv {mark}.new {mark}"
    # A test runner that was started in the background hands SIGINT down as ignored.
    previous = signal.signal(number, signal.default_int_handler)
    process = start("run", TEXTBOOK, "-o", earlier, env=wrapped_ngspice(tmp_path, hang))
    signal.signal(number, previous)
    while not mark.exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(number)
    status, _, err = finish(process)
    assert status == 130 and "Interrupted" in err
    with pytest.raises(ProcessLookupError):
        os.kill(int(mark.read_text()), 0)
    assert contents(earlier) == before and not list((tmp_path / "scratch").iterdir())


LOST_SIGNALS = {
    "dropped by a finalizer": "weakref.finalize(set(), signal.raise_signal, signal.SIGTERM)",
    "swallowed": "with contextlib.suppress(KeyboardInterrupt): signal.raise_signal(signal.SIGTERM)",
    "swapped for another error": "try: signal.raise_signal(signal.SIGTERM)\nfinally: raise TypeError",
}


@pytest.mark.parametrize("loss", LOST_SIGNALS)
def test_a_signal_that_a_library_loses_still_stops_the_run(loss, tmp_path):
    model = tmp_path / "model.py"
    model.write_text(
        f"import contextlib, signal, time, weakref\n{LOST_SIGNALS[loss]}\ntime.sleep(20)\nprint('went on')"
    )
    assert finish(start("info", TEXTBOOK, "--model", model)) == (130, "", "Interrupted.\n")


def test_a_signal_lets_slow_clean_up_finish(tmp_path):
    model = tmp_path / "model.py"
    model.write_text(
        "import signal, time\ntry: signal.raise_signal(signal.SIGTERM)\nfinally: time.sleep(0.3); print('tidied')"
    )
    assert finish(start("info", TEXTBOOK, "--model", model)) == (130, "", "tidied\nInterrupted.\n")


def test_ctrl_c_waits_until_a_scratch_folder_is_gone(tmp_path, monkeypatch, ctrl_c):
    unlink = os.unlink
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt), scratch_folder(tmp_path) as scratch:
        (scratch / "a").touch()
        patch.setattr(os, "unlink", lambda *path, **options: (ctrl_c(), unlink(*path, **options)))
    assert not list(tmp_path.iterdir())


def test_ctrl_c_just_as_a_program_starts_stops_it(tmp_path, monkeypatch, ctrl_c):
    popen, started = subprocess.Popen, []

    def interrupted_popen(*arguments, **options):
        started.append(popen(*arguments, **options))
        ctrl_c()
        return started[0]

    monkeypatch.setattr(subprocess, "Popen", interrupted_popen)
    with pytest.raises(KeyboardInterrupt):
        run_program(["sleep", "5"], tmp_path)
    assert started[0].wait() == -signal.SIGKILL


def test_ctrl_c_waits_until_all_files_are_in_place(tmp_path, monkeypatch, ctrl_c):
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (replace(*paths), ctrl_c()))
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, {"a": "1", "b": "2"})
    assert contents(tmp_path) == {"a": b"1", "b": b"2"}


@pytest.mark.slow
@pytest.mark.ngspice
def test_a_simulator_that_dies_fails_the_run_and_spares_earlier_files(earlier, tmp_path):
    before = contents(earlier)
    environment = wrapped_ngspice(tmp_path, "(sleep 0.01; kill -9 $$) & sed -i.old 's/^quit/while 1\\nend/' bench.cir")
    status, out, _ = finish(start("run", TEXTBOOK, "--set", "oxide.thickness=9nm", "-o", earlier, env=environment))
    assert status == 1 and "ngspice died: Killed" in out
    # The Verilog-A passes where VACASK is at hand, and the older library then makes way.
    kept = earlier / "earlier" if "va passed" in out else earlier
    assert (kept / f"{TEXTBOOK.stem}.lib").read_bytes() == before[f"{TEXTBOOK.stem}.lib"]
    assert (earlier / "failed" / f"{TEXTBOOK.stem}.lib").read_bytes() != before[f"{TEXTBOOK.stem}.lib"]


def test_no_room_for_a_file_loses_nothing(earlier):
    before = contents(earlier)
    status, _, err = finish(
        start("export", TEXTBOOK, "--set", "oxide.thickness=9nm", "-o", earlier, limit="ulimit -f 8")
    )
    assert status == 2 and "cannot be written" in err
    assert contents(earlier) == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
def test_a_full_disk_under_standard_output():
    with Path("/dev/full").open("w") as full:
        status, _, err = finish(start("init", stdout=full))
    assert status == 2 and "No space left" in err


def test_a_read_only_folder(cli, tmp_path):
    tmp_path.chmod(0o555)
    folder = "/proc" if os.access(tmp_path, os.W_OK) else tmp_path  # root may write anywhere else
    status, _, err = cli("export", TEXTBOOK, "-o", folder)
    assert status == 2 and "Choose another place" in err


@pytest.mark.slow
@pytest.mark.ngspice
def test_two_runs_into_one_folder_with_spaces_in_every_path(tmp_path):
    folder, scratch = tmp_path / "my exports (2)", tmp_path / "scratch folder"
    scratch.mkdir()
    spec, environment = shutil.copy(TEXTBOOK, tmp_path / "my spec.yaml"), os.environ | {"TMPDIR": str(scratch)}
    settings = [("--set", f"oxide.thickness={nm}nm", "--set", f"name={NAME}") for nm in (8, 9)]
    runs = [start("run", spec, *setting, "-o", folder, env=environment) for setting in settings]
    assert [finish(run)[0] for run in runs] == [0, 0]
    files = contents(folder)
    digests = json.loads(files[f"{NAME}.verification.json"])["sha256"]
    assert len(files) == 4 and digests == {name: hashlib.sha256(files[name]).hexdigest() for name in digests}
