"""Prints the public interface, a promise on each line. tests/stored/interface.txt holds those made so far."""

import importlib
import inspect
import re

import chargesheet
from chargesheet._api.fit import Estimate
from chargesheet._api.monte_carlo import Distribution
from chargesheet._cli.main import build_parser
from chargesheet._device.registry import model_for
from chargesheet._spec.tables import TABLES
from chargesheet._verification.verdict import Check
from chargesheet_models.catalogue import BUILT_IN
from chargesheet_models.network import small_signal_groups
from exports import export_path

RESULTS = (
    "Checked",
    "Testbench",
    "Process",
    "Corners",
    "Data",
    "Design",
    "Lookup",
    "Diff",
    "Extracted",
    "Fit",
    "MonteCarlo",
    "Results",
    "Sensitivity",
    "Verdict",
)
# Of these classes, only what docs/own-models.md lists is promised.
PROMISED = {
    "Model": "table circuit internal_nodes sweeps figures columns parts is_asymmetric",
    "Table": "device summary terminals keys biases",
    "Number": "path name unit low high default required meaning shown bare per_instance",
    "Choice": "path name options default required meaning",
    "Flag": "path name meaning",
    "Field": "name meaning unit shown",
    "Group": "function fields",
    **dict.fromkeys(("Device", *RESULTS), ""),
}


def arguments(name, function):
    promised = PROMISED.get(name.rpartition(".")[2])
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and (promised is None or parameter.name in promised.split()):
            place = f" at {position}" * (parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
            yield f"python {name}({parameter.name}{place}{', optional' * (parameter.default is not parameter.empty)})"


def python():
    for module in map(importlib.import_module, ("chargesheet", "chargesheet.modelling", "chargesheet.silicon")):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}"
            if callable(found := getattr(module, name)) and not name.endswith("Error"):
                yield from arguments(f"{module.__name__}.{name}", found)
    results = (getattr(chargesheet, name) for name in RESULTS)
    for kind in (chargesheet.Device, Check, Distribution, Estimate, *results):
        for name in {*vars(kind), *getattr(kind, "__annotations__", ()), *["plot"] * hasattr(kind, "plot")}:
            if not name.startswith(("_", "tree_")):
                yield f"python {kind.__name__}.{name}"
                if inspect.isfunction(method := getattr(kind, name, None)):
                    yield from arguments(f"{kind.__name__}.{name}", method)


def commands():
    biases = {f"--{bias}" for kind in BUILT_IN for bias in TABLES[kind].biases}
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        flags = {flag for action in parser._actions for flag in action.option_strings} - {"-h", "--help"}
        yield from (f"command {name} {flag}".strip() for flag in {"", *(flags - biases if biases <= flags else flags)})
        yield from [f"command {name} BIASES"] * (biases <= flags)


def devices():
    for kind in BUILT_IN:
        table, model = TABLES[kind], model_for(TABLES[kind])
        yield f"{kind} pins {' '.join(table.terminals)}"
        yield from (f"{kind} bias {bias}" for bias in table.biases)
        for key in table.keys:
            yield f"{kind} key {key.path}" + f" as {key.name} in {getattr(key, 'unit', '') or 1}" * hasattr(key, "unit")
        columns = (*model.columns, *model.approximations, *small_signal_groups(model))
        for what, groups in (("column", columns), ("figure", model.figures)):
            yield from (f"{kind} {what} {field.name} in {field.unit or 1}" for g in groups for field in g.fields)
    for name in ("textbook_nmos", "pn_diode", "small_npn"):
        outputs = re.findall(r"\*\) real (\w+);", export_path(f"{name}.va").read_text())
        yield from (f"{name}.va output {output}" for output in outputs)


def promises():
    return sorted({line.replace(" as None", "") for line in (*python(), *commands(), *devices())})


if __name__ == "__main__":
    print("\n".join(promises()))
