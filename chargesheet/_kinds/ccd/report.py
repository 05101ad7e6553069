"""A CCD's wells, and how well it hands a packet on."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure

from chargesheet_models.ccd.model import potential_with

from ..._device.device import Device, values_of
from ..._report.drawing import COLOURS, data_uri, legend_above
from ..._report.sections import ReportHooks, Section, drawn
from .experiments import FASTEST, SLOWEST, clocked, resting_slot

# Under this, the transient's own tolerance shows.
_LEAST_LOSS = 1e-7


def draw_filling(axes: Any, device: Device) -> None:
    figures = device.info()
    charges = np.linspace(0, float(figures.well_capacity), 41)
    axes.plot(
        charges * 1e3,
        potential_with(values_of(device), figures.clock_high, jnp.asarray(charges)),
        label="under a high gate",
    )
    barrier = float(potential_with(values_of(device), figures.clock_low, 0.0))
    axes.axhline(barrier, color="black", linestyle="--", linewidth=1, label="under a low gate")
    axes.set(xlabel="Stored charge (fC/µm²)", ylabel="Surface potential (V)")
    legend_above(axes)


def draw_inefficiency(axes: Any, device: Device) -> None:
    hertz = np.geomspace(0.005, 1, 7) / float(device.info().diffusion_time)
    loss = 1 - np.asarray(device.transfer_efficiency(np.clip(hertz, SLOWEST, FASTEST)))
    axes.loglog(hertz, np.maximum(loss, _LEAST_LOSS), "o-")
    axes.set(xlabel="Clock frequency (Hz)", ylabel="1 − efficiency", xmargin=0.05)


def wells_figure(device: Device) -> Figure:
    """Potential runs downwards, so that a packet lies in its well like water."""
    device, figures = device.replace({"substrate.lifetime": None}), device.info()
    hertz = float(np.clip(0.02 / figures.diffusion_time, SLOWEST, FASTEST))
    run = {name: np.asarray(column) for name, column in clocked(device, hertz).items()}
    count = run["psi"].shape[1]
    slots = (*range(resting_slot(0), resting_slot(1) - 2, 2), resting_slot(count // 3 - 1))
    edges = np.arange(count + 1) + 0.5
    figure = Figure(figsize=(5.6, 5.6), layout="constrained")
    for slot, axes in zip(slots, figure.subplots(len(slots), sharex=True, sharey=True), strict=True):
        gates = np.tile([run[f"vp{phase}"][slot] for phase in (1, 2, 3)], count // 3)
        empty = np.abs(potential_with(values_of(device), jnp.asarray(gates), 0.0))
        axes.stairs(np.abs(run["psi"][slot]), edges, baseline=empty, fill=True, color=COLOURS[0])
        axes.stairs(empty, edges, baseline=None, color="black")
        axes.set_title(f"{run['time'][slot] * 1e9:.4g} ns", fontsize=9, pad=2)
    axes.set(xlabel="Well", ylim=(1.1 * empty.max(), 0))
    figure.supylabel("Magnitude of the surface potential (V)", fontsize=10)
    return figure


def _register(device: Device) -> Section:
    plots = [
        drawn("Surface potential against stored charge", draw_filling, device),
        drawn("Share of the packet left behind at each transfer", draw_inefficiency, device),
        ("The wells as a packet moves", data_uri(wells_figure(device))),
    ]
    return Section("The register", plots, "Overlapping three-phase clocks move a packet of half the capacity.")


REPORT = ReportHooks(sections=(_register,))
