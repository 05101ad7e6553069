"""Rewrites the committed files that are generated. A test fails when one of them is stale."""

import json
import re
from pathlib import Path

import chargesheet
from chargesheet._export.files import generate
from chargesheet._spec.reference import json_schema, key_reference
from chargesheet._spec.tables import TABLES
from chargesheet_codegen.tracing.calls import EXPORTED

ROOT = Path(__file__).parent.parent
FOLDERS = {".va": "verilog-a", ".lib": "spice"}
KEYS_HEADING = """\
# Spec keys

Generated from the parameter tables by `make generated`. [Specs](specs.md) has the rules around them.
"""


def exports_of(spec: Path) -> dict[Path, str]:
    files = generate(chargesheet.load(spec))
    return {ROOT / FOLDERS[Path(name).suffix] / name: text for name, text in files.items()}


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


if __name__ == "__main__":
    for files in (references(), *map(exports_of, sorted(ROOT.glob("yaml_specs/*.yaml")))):
        for path, text in files.items():
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
