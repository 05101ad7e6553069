"""An experiment's results, from the Python model and from a card in ngspice."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._device.device import Device, model_of, table_of, values_of
from .._device.response import response_at, with_every_pin_driven
from .._simulators import batches
from .recipe import Array, CardRecipe, Experiment


def in_python(device: Device, experiment: Experiment) -> Array:
    model, values = model_of(device), values_of(device)
    if any(f"v{model.table.terminals[pin]}" not in model.table.biases for pin in experiment.driven):
        model = with_every_pin_driven(model)
    usual = {**values.numbers, **{p.name: p.default for p in model.instance_parameters}}
    names = {*(name for own in experiment.instances for name in own), *(p.name for p in model.instance_parameters)}
    numbers = {name: np.array([[own.get(name, usual[name])] for own in experiment.instances]) for name in sorted(names)}
    heated = values.with_numbers(**numbers, temperature=np.reshape(experiment.kelvins, (-1, 1, 1)))
    found = response_at(model, heated, experiment.biases_by_instance, batches.HERTZ)
    if not experiment.driven:
        return found["current"][..., experiment.sensed]
    table = model.table
    columns = [table.biases.index(f"v{table.terminals[pin]}") for pin in experiment.driven]
    parts = [found["admittance"][..., experiment.sensed, column] for column in columns]
    return np.concatenate(parts, axis=-1).imag / (2 * np.pi * batches.HERTZ)


def in_ngspice(
    library: str, calls: Sequence[str], experiment: Experiment, warmer: float, units: Mapping[str, float]
) -> Array:
    """For each of `calls`, a subcircuit's name and any settings. The circuit is `warmer` kelvins under the device.

    `units` are those of the instance parameters that are not in SI.
    """
    settings = [
        "".join(f" {name}={float(value) / units.get(name, 1.0)!r}" for name, value in own.items())
        for own in experiment.instances
    ]
    return _placed(library, [call + own for call in calls for own in settings], experiment, warmer)


def plain_in_ngspice(
    device: Device, element: Callable[..., str], library: str, experiment: Experiment, warmer: float
) -> Array:
    pins, lines = " ".join(table_of(device).terminals), []
    for place, own in enumerate(experiment.instances):
        sizes = {name: repr(float(value)) for name, value in own.items()}
        lines.append(f".subckt placed{place} {pins}\n{element(device, sizes)}\n.ends")
    return _placed("\n".join([library, *lines]), [f"placed{n}" for n in range(len(lines))], experiment, warmer)[0]


def trial_cards(
    recipe: CardRecipe, device: Device, instance: Mapping[str, float]
) -> Callable[[float, Experiment, Sequence[Mapping[str, float]]], Array]:
    """A function that runs several cards, in a circuit so many kelvins under the device.

    Each instance gets a model of plain numbers, which ngspice reads far faster than the subcircuit's expressions.
    """
    at_sizes, pins, template = recipe.at_sizes(device), " ".join(table_of(device).terminals), list[str]()

    def run(warmer: float, experiment: Experiment, cards: Sequence[Mapping[str, float]]) -> Array:
        lines, instances = list[str](), [{**instance, **own} for own in experiment.instances]
        for settings in (at_sizes(card, instances) for card in cards):
            if not template:
                marks = {name: f"\0{name}\0" for name in settings}, {name: f"\0@{name}\0" for name in instance}
                template[:] = "\n".join(recipe.elements(device, *marks)).split("\0")
            columns = {name: np.broadcast_to(value, len(instances)).tolist() for name, value in settings.items()}
            columns |= {f"@{name}": [own[name] for own in instances] for name in instance}
            for place in range(len(instances)):
                body = "".join(repr(columns[part][place]) if n % 2 else part for n, part in enumerate(template))
                lines.append(f".subckt trial{len(lines)} {pins}\n{body}\n.ends")
        return _placed("\n".join(lines), [f"trial{place}" for place in range(len(lines))], experiment, warmer)

    return run


def _placed(library: str, instances: Sequence[str], experiment: Experiment, warmer: float) -> Array:
    kelvins = np.subtract(experiment.kelvins, warmer).tolist()
    batch = batches.Batch(library, instances, kelvins, experiment.biases_by_instance, experiment.sensed)
    found = batches.capacitances(batch, experiment.driven) if experiment.driven else batches.currents(batch)
    return np.stack(np.split(found, len(instances) // len(experiment.instances), axis=1))
