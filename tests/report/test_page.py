import json
import re
import shutil
from html.parser import HTMLParser

import pytest

from circuits import ngspice_capacitance
from devices import TEXTBOOK, assert_close


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_run_with_markup_and_netlist_statements_in_the_files_name(cli, textbook, tmp_path):
    spec = tmp_path / "<script>a\n.control\nquit 1\n`include x\\.yaml"
    shutil.copy(TEXTBOOK, spec)
    folder = tmp_path / "out put"
    status, out, _ = cli("run", spec, "--set", "name=cap", "-o", folder)
    assert status == 0 and out.startswith("cap: PASS")
    assert {path.name for path in folder.iterdir()} == {"cap.va", "cap.lib", "cap.html", "cap.verification.json"}
    verdict = json.loads((folder / "cap.verification.json").read_text())
    assert verdict["passed"] and verdict["format_version"] == 1 and not verdict["not_checked"]

    html = (folder / "cap.html").read_text(encoding="utf-8")
    page = Page(html)
    assert "script" not in page.tags and page.tags.count("img") >= 6
    assert all(link.startswith("data:") for link in page.links)
    instance = re.search(r'id="subcircuit">\.include cap.lib\n(.*?)</pre>', html)[1]
    assert_close(
        ngspice_capacitance(folder, f"{instance}\nvb b 0 0\n.temp 26.85"),
        textbook.evaluate(vg=0.3).c_lf,
        1e-8,
    )
