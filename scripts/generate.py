"""Rewrites the committed files that are generated. A test fails when one of them is stale."""

import argparse
import json
import re
import textwrap
from pathlib import Path

import chargesheet
from chargesheet._cli.main import COMMANDS_BY_JOB, build_parser
from chargesheet._export.files import generate
from chargesheet._spec.reference import json_schema, key_reference
from chargesheet._spec.tables import BUILT_IN_TABLES
from chargesheet_codegen.tracing.calls import EXPORTED

ROOT = Path(__file__).parent.parent
FOLDERS = {".va": "verilog-a", ".lib": "spice"}
# One example of each kind is kept in both forms. The rest are held by their baselines.
KEPT = ("textbook_nmos_cap", "cmos_n", "rectifier", "small_npn", "ccd_register")
KEYS_HEADING = """\
# Spec keys

This page lists every key of each kind of device. [Specs](specs.md) explains units and how files are combined.
The last column gives the name and the SI unit by which an instance in a netlist can set the value. T is the
temperature, and W and L are the width and the length. `make generated` writes this page from the code.
"""
COMMANDS_HEADING = """\
# Commands

Run each of these as `chargesheet COMMAND`. [Command output](output.md) describes the exit statuses and the columns
that they print. `make generated` writes this page from the code.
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
        for device, table in BUILT_IN_TABLES.items()
    }
    sections = [f"\n## {device}\n\n{key_reference(table)}" for device, table in BUILT_IN_TABLES.items()]
    guide = ROOT / "docs" / "own-models.md"
    rows = [f"| {kind} | {' '.join(f'`{name}`' for name in sorted(names))} |\n" for kind, names in EXPORTED.items()]
    listed = "".join(["<!-- generated -->\n| kind | JAX's primitives |\n| --- | --- |\n", *rows, "<!-- end -->"])
    files[guide] = re.sub(r"(?s)<!-- generated -->.*<!-- end -->", listed, guide.read_text(encoding="utf-8"))
    files[ROOT / "docs" / "commands.md"] = COMMANDS_HEADING + command_reference()
    return files | {ROOT / "docs" / "keys.md": KEYS_HEADING + "".join(sections)}


def command_reference() -> str:
    [commands] = [action.choices for action in build_parser()._actions if action.choices]  # noqa: SLF001
    biases, lines = {f"--{bias}" for table in BUILT_IN_TABLES.values() for bias in table.biases}, []
    for job, names in COMMANDS_BY_JOB.items():
        lines += ["", f"## {job}"]
        for name in names:
            lines += ["", f"### {name}", "", commands[name].description]
            rows = []
            for group in commands[name]._action_groups:  # noqa: SLF001
                actions = [action for action in group._group_actions if action.dest != "help"]  # noqa: SLF001
                if biases <= {flag for action in actions for flag in action.option_strings}:
                    rows.append(f"| `--vg V`, `--vd V`, ... | The bias of each pin: {group.description} |")
                else:
                    rows += map(option_row, actions)
            lines += ["", "| argument | meaning |", "| --- | --- |", *rows] if rows else []
    return "\n".join(lines) + "\n"


def option_row(action: argparse.Action) -> str:
    value = action.metavar or (action.choices and action.option_strings and "/".join(action.choices))
    value = "" if action.nargs == 0 else (value or action.dest.upper()) + "..." * (action.nargs == "+")
    names = ", ".join(f"`{f'{flag} {value}'.strip()}`" for flag in action.option_strings or [""])
    meaning = (action.help or "").replace("%%", "%")
    return f"| {names} | {meaning[0].upper()}{meaning[1:]} |"


def with_the_solve_in_the_manual(files: dict[Path, str]) -> dict[Path, str]:
    module, page = files[ROOT / "verilog-a" / "cmos_n.va"], ROOT / "docs" / "generated-code.md"
    [solve] = re.findall(r"(?m)(?:^ *//.*\n)+ *analog function real surface_potential;(?s:.*?)endfunction\n", module)
    shown = f"<!-- generated -->\n```verilog\n{textwrap.dedent(solve)}```\n<!-- end -->"
    return files | {page: re.sub(r"(?s)<!-- generated -->.*<!-- end -->", shown, page.read_text(encoding="utf-8"))}


if __name__ == "__main__":
    for path, text in (references() | with_the_solve_in_the_manual(exports())).items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
