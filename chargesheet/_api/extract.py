"""The figures that people ask for first, from measured curves or from a spec's."""

from __future__ import annotations

import dataclasses
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import InputError, quoted
from .._base.progress import task
from .._base.text import aligned
from .._base.units import format_quantity, in_unit
from .._device.kinds import kinds_with
from .._measurements.extraction.curves import Curve
from .._measurements.extraction.junctions import bipolar_curves, diode_curves
from .._measurements.extraction.methods import FIGURES
from .._measurements.extraction.mobility import add_mobilities
from .._measurements.extraction.transistors import transistor_curves
from .._measurements.folders import read_all
from .._measurements.labels import by_label
from .._measurements.measurement import BIPOLAR, CAPACITOR, QUANTITIES, TRANSISTOR, Measurement
from .._measurements.physics import doubt_about
from .._measurements.reading import read_each_table
from .._measurements.strays import without_strays
from .._studies.extracted import Extraction
from .choices import Biases, Columns, Named, Where, Windows, read_choices, read_size
from .options import Amount, Changes, FilePath, as_path, as_settings, listed, read_flag
from .read import notes_of
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .load import Described
else:
    Described = Any  # a device's class imports JAX, which measured currents do not need

_SHOWN = {"width": ("m", "µm"), "length": ("m", "µm"), **{name: (unit, None) for name, unit in QUANTITIES.items()}}
_SHOWN |= {name: figure[:2] for name, figure in FIGURES.items()}


@dataclass(frozen=True, repr=False, eq=False)
class Extracted(Result, Drawn):
    """The figures of each curve, as `extract` returns them. Printing it gives a table.

    Attributes:
        curves: A dict for each curve, with its biases and figures in SI units. A figure that the data cannot give is
            None, and the entry `reasons` says why.
        notes: How the files were understood, and which readings were left out.

    Examples:
        >>> len(chargesheet.extract("examples/wafer.csv", area=1e-8).curves)
        1
    """

    curves: list[dict[str, Any]]
    notes: list[str]
    _curves: Sequence[Curve]

    def as_dict(self) -> dict[str, Any]:
        """Gives the curves and the notes.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
        return {"curves": [dict(row) for row in self.curves], "notes": list(self.notes)}

    def _figure(self) -> Figure:
        from .._report.extraction import extraction_figure

        return extraction_figure(self._curves)

    def _lines(self) -> Iterator[str]:
        """A table for each kind of device, of the curves that give anything."""
        for kind in dict.fromkeys(row["kind"] for row in self.curves):
            rows = [row for row in self.curves if row["kind"] == kind and any(row.get(n) is not None for n in FIGURES)]
            names = [
                name for name in column_names(rows) if name in FIGURES or any(row.get(name) is not None for row in rows)
            ]
            names = [name for name in names if name not in ("kind", "swept")]
            yield from (
                aligned([list(map(_heading, names)), *([_cell(name, row.get(name)) for name in names] for row in rows)])
                if rows
                else ()
            )
        empty = Counter(
            (reason, tuple(n for n, why in row["reasons"].items() if why == reason))
            for row in self.curves
            for reason in dict.fromkeys(row["reasons"].values())
        )
        for (reason, figures), count in empty.items():
            what = "figures" if len(figures) > 5 else ", ".join(figures)
            yield f"No {what} for {count} {'curve' if count == 1 else 'curves'}: {reason}."


def column_names(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    order = [
        "file",
        "table",
        "label",
        "kind",
        "swept",
        "direction",
        *(name for name in QUANTITIES if name not in FIGURES),
        "width",
        "length",
        *FIGURES,
    ]
    return [name for name in dict.fromkeys(order) if any(name in row for row in rows)]


def extract(
    files: Described | Iterable[FilePath | Described],
    *,
    current: Amount | None = None,
    width: Amount | None = None,
    length: Amount | None = None,
    area: Amount | None = None,
    set: Changes = (),
    v: str | int | None = None,
    c: Columns = (),
    v_unit: str | None = None,
    c_unit: str | None = None,
    i_unit: str | None = None,
    freq: Amount | None = None,
    driven: str | None = None,
    sheet: str | None = None,
    column: Named = (),
    bias: Biases = (),
    table: int | Sequence[int] = (),
    window: Windows = (),
    where: Where = (),
    t_unit: str | None = None,
) -> Extracted:
    """Finds the threshold, the swing and other figures of each curve, without fitting a model.

    Args:
        files: Paths of measurements, folders or specs, or devices. A spec or a device is swept as a measurement would
            be.
        current: The drain current that defines the threshold `v_t_cc`, in A. The default is 100 nA times W/L.
        width: The device's width in m, or text such as "10 um", where the files do not give it.
        length: Its length, in the same forms.
        area: Its area in m², for a C–V or a current density.
        set: Changes to a spec, or what is known of a measured device, as in {"oxide.thickness": "100 nm"}.
        v: The voltage's column, by its name or by its number from 1.
        c: The capacitance's column, or a list of them.
        v_unit: The unit of the file's voltages, such as "mV".
        c_unit: The unit of its capacitances, such as "pF".
        i_unit: The unit of its currents, such as "uA" or "A/cm^2".
        freq: The frequency of a C–V in Hz, where the file gives none.
        driven: The terminal that a C–V's voltage was applied to, "gate" or "body".
        sheet: The name of the one sheet to read from a workbook.
        column: Which column holds which quantity, as in {"vg": "V2"}.
        bias: Voltages in V, or the temperature in K, that the file does not state, as in {"vd": 0.1}.
        table: Which of the file's tables or runs to read, counted from 1.
        window: The range of readings to keep, in SI units, as in {"vg": (-1, 2)}.
        where: The label that a row must have to be kept, as in {"Lamp": "off"}.
        t_unit: The unit of the file's temperatures, "K" or "degC".

    Returns:
        The figures of each curve.

    Raises:
        InputError: If a file cannot be read, is ambiguous, or holds no curve.

    Examples:
        >>> [curve] = chargesheet.extract("examples/wafer.csv", area="1e4 um^2").curves
        >>> round(curve["thickness"] * 1e9)
        25
    """
    choices, sources = read_choices(locals()), listed(files)
    sizes = {"width": read_size("width", width, "m"), "length": read_size("length", length, "m")}
    choices = dataclasses.replace(
        choices, width=sizes["width"], length=sizes["length"], area=read_size("area", area, "m^2")
    )
    amperes = None if current is None else abs(read_flag("current", current, "A", "Try --current 1uA."))
    if not sources or amperes == 0:
        raise InputError("--current: must not be zero." if sources else "A measurement or a spec is needed.")
    paths = [as_path("A measurement", source) for source in sources if not _is_spec(source)]
    found, notes = read_all(paths, [choices] * len(paths), read_each_table)
    curves: list[Curve] = []
    with task("extracting", len(found)) as progress:
        for measurement in found:
            own = [c for part in by_label(measurement) for c in _measured_curves(part, amperes, as_settings(set))]
            measurement.notes += [_why_no_curve(measurement)] * (not own)
            curves += own
            progress.advance()
    for source in filter(_is_spec, sources):
        from .model_curves import model_measurements

        for measurement, shown, known in model_measurements(source, set):
            curves += _curves_of(measurement, amperes, known)[:shown]
    notes = [*notes_of(found), *notes]
    if not curves:
        raise InputError(f"{found[0].path}: {_why_no_curve(found[0])}.")
    notes += dict.fromkeys(f"{curve.found.path.name}: {note}" for curve in curves for note in curve.notes)
    return Extracted(list(map(_row, curves)), notes, curves)


def _is_spec(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in (".yaml", ".yml")
    return isinstance(source, Mapping) or hasattr(source, "evaluate")


def _why_no_curve(found: Measurement) -> str:
    if "s_i" in found.columns:
        return "is a spectrum of noise, which has no figures to extract. Give it to `fit`, beside the currents"
    return "holds no curve of five points or more, in which one voltage is swept"


def _measured_curves(found: Measurement, amperes: float | None, settings: Sequence[Any]) -> list[Curve]:
    found = without_strays(found)
    curves = _curves_of(found, amperes, settings)
    if doubt := doubt_about(found):
        found.notes.append(doubt.text)
        for curve in curves if doubt.voids_figures else ():
            curve.lacks(doubt.text, *curve.figures)
            curve.tangents, curve.notes = {}, []
    return curves


def _curves_of(found: Measurement, amperes: float | None, settings: Sequence[Any]) -> list[Curve]:
    if found.kind == CAPACITOR:
        extractions = kinds_with(lambda hooks: hooks.extraction, Extraction).values()
        [read_off] = [one.capacitor_curves for one in extractions if one.capacitor_curves]
        return list(read_off(found, settings))
    if found.kind == TRANSISTOR:
        curves = transistor_curves(found, amperes)
        if stated := _about_the_gate(settings):
            extractions = kinds_with(lambda hooks: hooks.extraction, Extraction).values()
            [capacitance] = [one.insulator_capacitance(stated) for one in extractions if one.insulator_capacitance]
            for curve in curves:
                add_mobilities(curve, capacitance)
        return curves
    return bipolar_curves(found) if found.kind == BIPOLAR else diode_curves(found)


def _about_the_gate(settings: Sequence[Any]) -> dict[str, Any]:
    """Those settings that ask for the mobility: the insulator's, or the kind of device."""
    given = [
        pair for one in settings for pair in (one.items() if isinstance(one, Mapping) else [one.partition("=")[::2]])
    ]
    stated = {path.strip(): value for path, value in given if path.strip().startswith(("oxide.", "device"))}
    return stated if stated.keys() - {"oxide.permittivity"} else {}


def _row(curve: Curve) -> dict[str, Any]:
    found = curve.found
    about: dict[str, Any] = {"file": found.path.name, "table": found.table, "kind": found.kind, "swept": curve.swept}
    about |= {"label": found.label} if found.label else {}
    about |= {"direction": curve.direction, **curve.held, "temperature": curve.temperature}
    about |= {"width": found.width, "length": found.length}
    for name in [name for name, value in curve.figures.items() if value is not None and not np.isfinite(value)]:
        curve.lacks("the readings give no finite value", name)
    figures = {name: curve.figures[name] for name in FIGURES if name in curve.figures}
    return about | figures | {"reasons": {name: curve.reasons[name] for name in figures if figures[name] is None}}


def _heading(name: str) -> str:
    unit, shown = _SHOWN.get(name, ("", None))
    return f"{name} ({shown or unit})" if unit else name


def _cell(name: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else value if value.isprintable() else quoted(value)
    return format_quantity(value * in_unit(*_SHOWN.get(name, ("", None))), "", None, 4)
