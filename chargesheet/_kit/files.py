"""What a kit has besides the exports and their report."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import jinja2

from .._base.errors import InputError
from .._base.progress import task
from .._base.version import __version__
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._export.libraries import PLAIN, library_names
from .._export.lookup_tables import lookup_file, lookup_recipe, lookup_tables, usual_axes
from .._export.symbols import instance_defaults
from .._report.forms import form_rows, library_to_show
from .._spec.study import NOMINAL
from .._spec.writing import spec_text
from .._verification.verdict import Verdict
from .benches import bench_files
from .manifest import ENVIRONMENT, is_ours, manifest, mark_of

# Each with its template.
_COMMON = {
    "README.md": "README.md",
    ENVIRONMENT: ENVIRONMENT,
    "xschemrc": "xschemrc",
    ".gitattributes": "gitattributes",
}


def check_place(device: Device, folder: Path) -> None:
    if taken := [name for name in _COMMON if (folder / name).exists() and not is_ours(device.name, folder / name)]:
        raise InputError(
            f"{folder}: --kit would overwrite {', '.join(taken)}, which the kit {device.name} did not write. "
            "A kit needs a folder of its own: choose another with -o."
        )


def kit_files(device: Device, verdict: Verdict, exports: Mapping[str, str | bytes]) -> dict[str, str | bytes]:
    """`exports` are the other files of the folder."""
    members, form, files = list(devices_of(device).values()), library_to_show(verdict), dict[str, str | bytes]()
    with task("writing the kit", len(members)) as progress:
        for member in members:
            files |= {} if form is None else bench_files(member, library_names(device, form)[0])
            if recipe := lookup_recipe(member):
                tables = lookup_tables(member, recipe, usual_axes(member, recipe), NOMINAL)
                files[f"tables/{member.name}.mat"] = lookup_file(tables, ".mat", recipe.name(member))
            progress.advance()
    spec = f"{device.name}.kit.yaml"
    files[spec] = spec_text(spec_of(device), ["The spec that this kit was built from, in one file."], {}, is_named=True)
    content = {
        "name": device.name,
        "mark": f"{mark_of(device.name)} {__version__}.",
        "verdict": verdict,
        "spec": spec,
        "forms": form_rows(device, verdict),
        "library": library_names(device, form or ""),
        "has_plain_corners": len(library_names(device, PLAIN)) > 1,
        "sections": spec_of(device).study.library_sections,
        "tables": [name for name in files if name.startswith("tables/")],
        "devices": [
            (one.name, table_of(one).summary, " ".join(table_of(one).terminals), instance_defaults(one, "m"))
            for one in members
        ],
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    files |= {name: templates.get_template(f"{own}.jinja").render(content) for name, own in _COMMON.items()}
    return {**files, **manifest(device.name, {**exports, **files})}
