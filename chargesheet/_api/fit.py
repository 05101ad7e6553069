"""The process behind measured curves."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chargesheet_models.catalogue import DEFAULT_DEVICE
from chargesheet_models.table import Flag, Table

from .._base.errors import InputError, quoted
from .._base.progress import task
from .._base.text import aligned, few_of
from .._base.writing import write_files
from .._device.device import Device, spec_of
from .._device.own_code import run_model_file
from .._fitting.outcome import Estimate, FitOutcome
from .._fitting.own_series import own_quantities
from .._fitting.recipe import Constraints
from .._fitting.screening import hysteresis_in, require_an_oxide, screened
from .._fitting.start import choose_fitter, passive_kind, read_start
from .._fitting.verdict import unused_columns
from .._spec.members import chosen_member, members_in
from .._spec.spec import Source, stated_device
from .._spec.writing import as_source, spec_text
from .choices import Biases, Columns, Named, Where, Windows, read_choices, read_size
from .load import Described, as_device
from .options import Amount, Changes, FilePath, Spans, as_path, as_settings, is_number, listed, pairs, read_bounds
from .read import measurements, notes_of, paths_of
from .results import Result

_MOST_NAMED = 8  # files, in the heading of the spec


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """The outcome of `fit`. Printing it gives the verdict, the fitted values and the notes.

    Attributes:
        device: The fitted device.
        parameters: The fitted keys by path. Each has a `value` and a standard uncertainty `sigma`, in SI units.
        rms: The RMS error of the main group of readings, as a fraction.
        poor: Whether the model misses the data, or a main parameter is undetermined or unphysical.
        notes: What was added, what was left out, and what the data cannot tell apart.
        reading: How each file and each of its columns was understood.

    Examples:
        >>> chargesheet.fit("examples/wafer.csv", area=1e-8).poor
        False
    """

    device: Device
    parameters: dict[str, Estimate]
    rms: float
    poor: bool
    notes: list[str]
    reading: list[str]
    _outcome: FitOutcome
    _files: list[Path]

    def as_dict(self) -> dict[str, Any]:
        """Gives the parameters, the errors of each file and the notes.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
        return self._outcome.as_dict()

    def save(self, path: FilePath) -> list[Path]:
        """Writes the fitted spec, and an HTML report beside it.

        A poor fit never replaces an existing spec. It goes into the folder `failed` beside it instead.

        Args:
            path: The spec's file, whose name ends in .yaml.

        Returns:
            The paths that were written.

        Raises:
            InputError: If the name has another ending, or the folder cannot be written to.

        Examples:
            >>> paths = chargesheet.fit("examples/wafer.csv", area=1e-8).save("wafer.yaml")
        """
        from .._report.fitting import fit_page

        output, outcome = check_output(path, self._files), self._outcome
        names = few_of([file.name for file in self._files], _MOST_NAMED)
        heading = [f"Fitted to {names}.", outcome.verdict, *outcome.notes]
        remarks = {key: f"fitted, {outcome.spread(key)}" for key in outcome.parameters}
        text = spec_text(spec_of(self.device), heading, remarks)
        with task("drawing the report"):
            page = fit_page(output.stem, outcome, self.reading, text)
        folder = output.parent / "failed" if self.poor and output.exists() else output.parent
        return write_files(folder, {output.name: text, output.with_suffix(".html").name: page})

    def _lines(self) -> list[str]:
        return [self._outcome.verdict, *aligned(self._outcome.rows()), *self.notes]


def fit(
    files: FilePath | Iterable[FilePath],
    *,
    area: Amount | Sequence[Amount] = (),
    spec: Described | None = None,
    set: Changes = (),
    fix: Changes = (),
    free: Spans = (),
    bound: Spans = (),
    output: FilePath | None = None,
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
    regime: str | None = None,
    device: str | None = None,
    model: FilePath | Iterable[FilePath] = (),
    width: Amount | None = None,
    length: Amount | None = None,
    where: Where = (),
    t_unit: str | None = None,
) -> Fit:
    """Fits one device to measured curves, with no need for starting values.

    The files show what kind of device it is. An effect is added only where the data support it. The arguments from `v`
    to `window`, with `where` and `t_unit`, are needed only where a file is ambiguous.

    Args:
        files: The path of a measurement or of a folder of them, or a list of paths.
        area: The device's area in m², or text such as "1e4 um^2". Give one, or one for each file.
        spec: What is already known, as a device or as the path or dict of a spec. It may be incomplete.
        set: More of what is known, as in {"gate.material": "Al"}. A number is in SI units.
        fix: The keys to hold, or whose effects to keep off. A dict also gives their values.
        free: More keys to fit, as names or as a dict of their (low, high) bounds in SI units.
        bound: The (low, high) bounds of fitted keys, as a dict in SI units.
        output: A .yaml file to write the spec to. The report goes beside it.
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
        regime: The kind of C–V: "lf" for low frequency, "hf" for high frequency, or "dd" for deep depletion.
        device: The name of the device to fit, if `spec` is a process.
        model: The path of a Python file that declares your own model. The file is run.
        width: The device's width in m, or text such as "10 um", in place of any that the files give.
        length: Its length, in the same forms.

    Returns:
        The fitted device with its uncertainties. A poor fit raises nothing, so check its `poor`.

    Raises:
        InputError: If a file cannot be read or is ambiguous, or a size is missing. The message says what to add.

    Examples:
        >>> found = chargesheet.fit("examples/wafer.csv", area="1e4 um^2")
        >>> round(found.parameters["oxide.thickness"].value * 1e9)
        25
    """
    if regime not in (None, "lf", "hf", "dd"):
        raise InputError(f"--regime: {quoted(regime)} is none of lf, hf and dd.")
    held = dict(pairs("fix", fix))
    stated = {path: value for path, value in held.items() if value is not None}
    settings = [*as_settings(set), *([stated] if isinstance(fix, Mapping) else map("=".join, stated.items()))]
    declared = [kind for path in listed(model) for kind in run_model_file(str(as_path("model", path)))]
    source: Source = {} if spec is None or isinstance(spec, Device) else spec
    if isinstance(spec, Device) or device is not None:
        whole = spec_of(as_device(source if spec is None else spec))
        if members_in((known := chosen_member(whole, device)).table):
            raise InputError(f"{whole.name}: is a process, and a fit is for one device. Choose with --device NAME.")
        source = as_source(known)
    if declared and not stated_device(source, settings):
        if declared[1:]:
            raise InputError(f"--model: declares {' and '.join(declared)}. Choose with --set device={declared[0]}.")
        settings.append(f"device={declared[0]}")
    kind = stated_device(source, settings)
    choices, paths = read_choices(locals(), own_quantities(kind, bool(passive_kind(kind)))), paths_of(files)
    if output is not None:
        check_output(output, paths)
    areas = [f"{float(size)!r} m^2" if is_number(size) else str(size) for size in listed(area)]
    if len(areas) not in (0, 1, len(paths)) or (areas[1:] and any(path.is_dir() for path in paths)):
        raise InputError("--area: give it once, or once for each file.")
    sizes = [read_size("area", text, "m^2") for text in areas] or [None]
    choices = dataclasses.replace(
        choices, width=read_size("width", width, "m"), length=read_size("length", length, "m")
    )
    own = [dataclasses.replace(choices, area=sizes[place % len(sizes)]) for place in range(len(paths))]
    found, others = measurements(paths, own)
    if passive := passive_kind(kind, found):
        settings.append(f"device={passive}")
    found = screened(found, is_semiconductor=not (choices.own or passive))
    reading, start = [*notes_of(found), *others], read_start(source, settings, found, areas, held)
    if "oxide.thickness" in start.unknown and not (regime or stated_device(source, settings)):
        require_an_oxide(found)
    constraints = _wishes(start.spec.table, held, free, bound)._replace(regime=regime)
    if regime and start.spec.table.device != DEFAULT_DEVICE:
        raise InputError(
            f"--regime: is for a MOS capacitor's C–V, and this is a {start.spec.table.device}. Leave it out."
        )
    with task("fitting") as progress:
        outcome = choose_fitter(source, settings, found)[1].fit(start, found, constraints, progress)
    shifts, loops = hysteresis_in([] if passive else found, outcome.hysteresis_is_fitted)
    notes = [*outcome.notes, *loops, *unused_columns(outcome, found)]
    outcome = dataclasses.replace(outcome, notes=notes, hysteresis=shifts)
    result = Fit(
        outcome.device,
        dict(outcome.parameters),
        outcome.rms,
        bool(outcome.faults),
        outcome.notes,
        reading,
        outcome,
        [m.path for m in found],
    )
    if output is not None:
        result.save(output)
    return result


def check_output(path: FilePath, files: Sequence[Path]) -> Path:
    output = as_path("output", path)
    if output.suffix.lower() not in (".yaml", ".yml") or output.resolve() in map(Path.resolve, files):
        raise InputError(f"{output}: the spec's name must end in .yaml, and must not be a measurement's.")
    return output


def _wishes(table: Table, fixed: Collection[str], free: Spans, bound: Spans) -> Constraints:
    freed, bounds = read_bounds(table, "free", free), read_bounds(table, "bound", bound)
    read_bounds(table, "fix", sorted(path for path in fixed if not isinstance(table.by_path.get(path), Flag)))
    if both := freed.keys() & fixed:
        raise InputError(f"{min(both)}: cannot be both fixed and free.")
    return Constraints({*fixed}, {*freed}, {path: span for path, span in (freed | bounds).items() if span})
