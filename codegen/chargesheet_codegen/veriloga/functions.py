"""Prints a function of the IR as an analog function."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from ..ir import Function
from ..printer import Namespace, comment
from .scope import Module, Scope, indented


def declarations(kind: str, names: Iterable[str]) -> list[str]:
    return [f"{kind} {line.rstrip(',')};" for line in textwrap.wrap(", ".join(names), 100, break_long_words=False)]


def analog_function(function: Function, module: Module, taken: Iterable[str]) -> list[str]:
    """It returns the first of its results, and has the others as outputs."""
    name, names, (returned, *others) = module.functions[function], module.names, module.results[function]
    body = Scope(module, namespace := Namespace(taken), [returned, *others])
    inputs = {formal: namespace.claim(names.of(formal)) for formal in function.inputs}
    outputs = {result: body.variables.new(names.of_result(result)) for result in others}
    results = {returned: name} | outputs
    body.assigned.update(inputs)
    body.destinations.update(outputs if names.of(returned) or body.uses[returned] > 1 else results)
    body.explained.add(function.description.partition("\n")[0])
    lines = body.block(list(results))
    lines += [f"{variable} = {body.use(result)};" for result, variable in results.items()]
    *lines, listed = body.variables.filled_in([*lines, " ".join(outputs.values())])
    given, local = listed.split(), [variable for variable in body.variables.declared if variable not in listed.split()]
    paragraphs = [" ".join(paragraph.replace("`", "").split()) for paragraph in function.description.split("\n\n")]
    paragraphs += [f"It returns {names.of(returned)}."] * bool(others and names.of(returned))
    return [
        *comment("//", filter(None, paragraphs), 108),
        f"analog function real {name};",
        *indented(
            [
                *declarations("input", inputs.values()),
                *declarations("output", given),
                *declarations("real", [*inputs.values(), *given]),
                *declarations("real", local),
                *declarations("integer", body.variables.flags),
                "begin",
                *indented(lines[not lines[0] :]),
                "end",
            ]
        ),
        "endfunction",
        "",
    ]
