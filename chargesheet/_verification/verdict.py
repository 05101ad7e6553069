"""The outcome of a verification."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from chargesheet_models.model import Field

from .._base.version import __version__
from .._export.placing import files_by_form

FORMAT_VERSION = 1
CARD_LABEL, PLAIN_LABEL = "Card in ngspice", ".model in ngspice"


@dataclass(frozen=True)
class CheckedCurve:
    """The points behind a check, for the report: what `field` is along the first sweep.

    `errors` are over all the pins and all the sweeps, that sweep's points first.
    """

    field: Field
    x: Any
    simulated: Any
    expected: Any
    errors: Any


@dataclass(frozen=True)
class Check:
    """One comparison of a simulator's result with the Python model.

    Attributes:
        simulator: The export and the simulator that ran it.
        name: What was compared.
        temperature: The temperature, in K.
        tolerance: The largest relative error that passes.
        error: The relative error, or None if the simulation failed.
        detail: Why or where the check failed. For a check of noise that passed, it names the sources.
    """

    simulator: str
    name: str
    temperature: float
    tolerance: float
    error: float | None
    detail: str = ""
    _curve: CheckedCurve | None = field(default=None, repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether the simulation ran, and its error is within the tolerance."""
        return self.error is not None and self.error <= self.tolerance


def limit_of(check: Check) -> str:
    return f"{check.tolerance:.1e}".replace(".0e", "e")


def curve_of(check: Check) -> CheckedCurve | None:
    return check._curve  # noqa: SLF001


@dataclass(frozen=True, repr=False)
class Verdict:
    """The result of `run` or `verify`. It is true if every check passed, and printing it gives a table.

    Attributes:
        name: The name of the device or process.
        checks: Every comparison that was made.
        not_checked: What could not be checked, and what that would need.
        programs: The version of each simulator.
        sha256: The checksum of each file that was checked.
        card: The card's `standard`, its `supply` in V, the `ranges` that it holds for, and its `errors_with_no_limit`.
            A process has these for each of its `devices`. It is None if there is no card.
        findings: What `check` found in a model of your own: its kinks, or everything if it failed.
        forms: Whether each of "va", "lib", "osdi", "card" and "model" passed. A form that was not checked is left out.
        missing_noise: The sources of noise that the device lacks, which no check can show.

    Examples:
        >>> chargesheet.run("yaml_specs/textbook_nmos_cap.yaml", "build").forms["lib"]
        True
    """

    name: str
    checks: tuple[Check, ...]
    not_checked: tuple[str, ...]
    programs: dict[str, str]
    sha256: dict[str, str]
    card: dict[str, Any] | None = None
    findings: tuple[str, ...] = ()
    forms: dict[str, bool] = field(default_factory=dict)
    missing_noise: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether at least one check was made, and all of them passed."""
        return bool(self.checks) and all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def as_dict(self) -> dict[str, Any]:
        """Gives the whole verdict.

        Returns:
            The plain values that NAME.verification.json holds.
        """
        fields = ("simulator", "name", "temperature", "error", "tolerance", "passed", "detail")
        return {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "passed": self.passed,
            "forms": dict(self.forms),
            "not_checked": list(self.not_checked),
            "missing_noise": list(self.missing_noise),
            "programs": {"chargesheet": __version__, **self.programs},
            "sha256": self.sha256,
            **({"card": self.card} if self.card else {}),
            **({"findings": list(self.findings)} if self.findings else {}),
            "checks": [{name: getattr(check, name) for name in fields} for check in self.checks],
        }

    def worst_checks(self) -> list[Check]:
        """Summarises the checks.

        Returns:
            Each kind of check in each simulator, at the temperature where its error was largest.
        """
        kinds: dict[tuple[str, str], list[Check]] = {}
        for check in self.checks:
            kinds.setdefault((check.simulator, check.name), []).append(check)
        return [max(kind, key=lambda check: (check.error is None, check.error or 0)) for kind in kinds.values()]

    def __repr__(self) -> str:
        lines = [f"{self.name}: {'PASS' if self.passed else 'FAIL'}"]
        width = max([26, *(len(check.name) + 2 for check in self.checks)])
        for check in self.worst_checks():
            outcome = check.detail if check.error is None else f"{check.error:.1e}  (limit {limit_of(check)})"
            outcome += f"  {check.detail}" * bool(check.passed and check.detail)
            lines.append(f"  {'ok' if check.passed else 'FAIL':<5}{check.simulator:<22}{check.name:<{width}}{outcome}")
            lines += [f"       {check.detail}"] * bool(check.detail and check.error is not None and not check.passed)
        for name, card in self.card.get("devices", {"": self.card}).items() if self.card else ():
            lines.append(f"  {name}{': ' * bool(name)}{card_statement(card)}")
        notes = (*self.not_checked, *self.findings, *self.missing_noise, forms_statement(self))
        return "\n".join([*lines, *(f"  {note}" for note in notes if note)])


def forms_statement(verdict: Verdict) -> str:
    """Which files can be used."""
    files = {form: names[0] for form, names in files_by_form(verdict.name).items() if names[0] in verdict.sha256}
    sentences = []
    for outcome, one, several in (
        (True, "passed, and can be used", "passed, and can be used"),
        (False, "failed: do not use it", "failed: do not use them"),
        (None, "was not checked", "were not checked"),
    ):
        if names := [name for form, name in files.items() if verdict.forms.get(form) is outcome]:
            *first, last = names
            sentences.append(f"{', '.join(first)} and {last} {several}." if first else f"{last} {one}.")
    return " ".join(sentences)


def card_statement(card: dict[str, Any]) -> str:
    return f"The card is an approximation, by {card['standard']}. Its errors are RMS, and hold for {card['ranges']}."


def merged(name: str, verdicts: Mapping[str, Verdict]) -> Verdict:
    """A process's, from those of its devices. Each check's name starts with its device's."""
    if "" in verdicts:
        return verdicts[""]
    checks = (replace(c, name=f"{member}: {c.name}") for member, verdict in verdicts.items() for c in verdict.checks)
    notes = dict.fromkeys(note for verdict in verdicts.values() for note in verdict.not_checked)
    cards, first = {member: v.card for member, v in verdicts.items() if v.card}, next(iter(verdicts.values()))
    findings = tuple(f"{member}: {text}" for member, verdict in verdicts.items() for text in verdict.findings)
    card = {"devices": cards} if cards else None
    checked = [form for form in files_by_form(name) if any(form in verdict.forms for verdict in verdicts.values())]
    forms = {form: all(verdict.forms.get(form, True) for verdict in verdicts.values()) for form in checked}
    noise = tuple(f"{member}: {text}" for member, verdict in verdicts.items() for text in verdict.missing_noise)
    return Verdict(name, tuple(checks), tuple(notes), first.programs, first.sha256, card, findings, forms, noise)
