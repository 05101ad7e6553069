"""Rewrites the committed files that are generated. A test fails when one of them is stale."""

import json
import re
import textwrap
from pathlib import Path

import chargesheet
from chargesheet._export.files import generate
from chargesheet._spec.reference import json_schema, key_reference
from chargesheet._spec.tables import TABLES
from chargesheet_codegen.tracing.calls import EXPORTED

ROOT = Path(__file__).parent.parent
FOLDERS = {".va": "verilog-a", ".lib": "spice"}
# One example of each kind is kept in both forms. The rest are held by their baselines.
KEPT = ("textbook_nmos_cap", "cmos_n", "rectifier", "small_npn", "ccd_register")
KEYS_HEADING = """\
# Spec keys

Generated from the parameter tables by `make generated`. [Specs](specs.md) has the rules around them.
"""


def kept_exports() -> list[Path]:
    """Those, and the libraries without which a deck in spice/decks would not run from a checkout."""
    names = {name + suffix for name in KEPT for suffix in FOLDERS}
    for deck in ROOT.glob("spice/decks/*.cir"):
        names.update(re.findall(r"(?m)^\.include \.\./(\S+)", deck.read_text(encoding="utf-8")))
    return [ROOT / FOLDERS[Path(name).suffix] / name for name in sorted(names)]


def exports() -> dict[Path, str]:
    paths, texts = kept_exports(), {}
    for name in sorted({path.stem for path in paths}):
        texts |= generate(chargesheet.load(ROOT / "yaml_specs" / f"{name}.yaml"))
    return {path: texts[path.name] for path in paths}


def references() -> dict[Path, str]:
    files = {
        ROOT / "docs" / f"{device}.schema.json": json.dumps(json_schema(table), indent=2) + "\n"
        for device, table in TABLES.items()
    }
    sections = [f"\n## {device}\n\n{key_reference(table)}" for device, table in TABLES.items()]
    guide = ROOT / "docs" / "own-models.md"
    rows = [f"| {kind} | {' '.join(f'`{name}`' for name in sorted(names))} |\n" for kind, names in EXPORTED.items()]
    listed = "".join(["<!-- generated -->\n| kind | JAX's primitives |\n| --- | --- |\n", *rows, "<!-- end -->"])
    files[guide] = re.sub(r"(?s)<!-- generated -->.*<!-- end -->", listed, guide.read_text(encoding="utf-8"))
    return files | {ROOT / "docs" / "keys.md": KEYS_HEADING + "".join(sections)}


def with_the_solve_in_the_manual(files: dict[Path, str]) -> dict[Path, str]:
    module, page = files[ROOT / "verilog-a" / "cmos_n.va"], ROOT / "docs" / "exports.md"
    [solve] = re.findall(r"(?m)(?:^ *//.*\n)+ *analog function real surface_potential;(?s:.*?)endfunction\n", module)
    shown = f"<!-- generated -->\n```verilog\n{textwrap.dedent(solve)}```\n<!-- end -->"
    return files | {page: re.sub(r"(?s)<!-- generated -->.*<!-- end -->", shown, page.read_text(encoding="utf-8"))}


if __name__ == "__main__":
    for path, text in (references() | with_the_solve_in_the_manual(exports())).items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
