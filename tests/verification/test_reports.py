"""What a run leaves behind, and what it says where it cannot check."""

import json
import shutil

import pytest

from devices import TEXTBOOK

pytestmark = pytest.mark.ngspice
REPORTS = {"textbook_nmos_cap.html", "textbook_nmos_cap.verification.json"}


def names_in(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.vacask
def test_with_no_linker_the_veriloga_is_not_checked_and_no_verdict_outlives_its_files(cli, tmp_path, monkeypatch):
    out = tmp_path / "out"
    (tmp_path / "ngspice").symlink_to(shutil.which("ngspice"))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert any(line.split()[:2] == ["linker", "missing"] for line in cli("doctor")[1].splitlines())
    status, _, err = cli("export", TEXTBOOK, "--osdi", "-o", out)
    assert status == 3 and "binutils" in err
    status, text, _ = cli("run", TEXTBOOK, "-o", out)
    assert status == 0 and "The Verilog-A was not checked. OpenVAF needs the linker" in text
    assert json.loads((out / "textbook_nmos_cap.verification.json").read_text())["forms"] == {"lib": True}

    assert "warning" not in cli("export", TEXTBOOK, "-o", out)[2] and names_in(out) >= REPORTS
    with (out / "textbook_nmos_cap.lib").open("a") as file:
        file.write("* edited\n")
    assert "for other files than these" in cli("verify", TEXTBOOK, "--dir", out)[2]
    status, _, err = cli("export", TEXTBOOK, "-o", out, "--set", "oxide.thickness=20nm")
    assert status == 0 and "not verified" in err
    assert not names_in(out) & REPORTS and names_in(out / "earlier" / "reports") == REPORTS

    (out / "textbook_nmos_cap.html").write_text("<p>My own notes</p>")
    assert "warning" not in cli("export", TEXTBOOK, "-o", out)[2] and (out / "textbook_nmos_cap.html").exists()
