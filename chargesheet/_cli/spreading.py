"""The commands `corners` and `mc`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .shared import add_biases, add_command, as_json, load_devices, print_table, read_one_bias, say, write_plot

if TYPE_CHECKING:
    from .._studies.sampling import Job

_MOST_SAMPLES = 10**12
_SEVERAL = "For several, name each: --of c_lf@0V --of c_lf@1V."


def add_commands(commands: Any) -> None:
    corners, mc = add_command(commands, "corners", _corners, 1), add_command(commands, "mc", _mc, 1)
    mc.add_argument("-n", "--samples", default="10000", metavar="N", help="how many samples (default: 10000)")
    mc.add_argument("--seed", type=int, default=0, help="one seed gives one result (default: 0)")
    mc.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    for parser in (corners, mc):
        parser.add_argument("--of", action="append", default=[], metavar="NAME", help="a quantity (default: all)")
        add_biases(parser, "one voltage, for columns")
        parser.add_argument("--json", action="store_true", help="print JSON, in SI units")
        parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw it: .png, .svg or .pdf")


def _corners(arguments: argparse.Namespace) -> int:
    """print quantities at each corner, and check them against the limits"""
    biases = read_one_bias(arguments, _SEVERAL)
    [device] = load_devices(arguments, biases)
    from .._studies.quantities import choose, limits_of
    from .._studies.regression import broken_limits
    from .._studies.sensitivity import derivatives, finite
    from .._variation import corner_devices

    if not device._spec.study.corners:
        raise InputError(
            f"{arguments.specs[0]}: corners: is needed, as in corners: {{slow: {{oxide.thickness: +5%}}}}."
        )
    devices = corner_devices(device)
    shared = [set(choose(corner, arguments.of, bool(biases))) for corner in devices.values()]
    chosen = [q for q in choose(device, arguments.of, bool(biases)) if all(q in others for others in shared)]
    quantities = list(dict.fromkeys([*chosen, *(limit.quantity for limit in limits_of(device))]))
    values = {
        name: finite(derivatives(corner, quantities, biases=biases), quantities) for name, corner in devices.items()
    }
    broken = [f"{name}: {problem}" for name, corner in devices.items() for problem in broken_limits(corner)]
    if arguments.plot:
        from .._report.studies import overlay_figure

        write_plot(arguments.plot, lambda: overlay_figure(devices))
    if arguments.json:
        table = {name: {q.name: float(v) for q, v in zip(quantities, row, strict=True)} for name, row in values.items()}
        print(as_json({"corners": table, "broken_limits": broken}), end="")
    else:
        rows = [(q.name, *(q.format(row[i]) for row in values.values())) for i, q in enumerate(quantities)]
        print_table([("", *values), *rows])
        print(*broken, sep="\n", end="\n" * bool(broken))
    return int(bool(broken))


def _mc(arguments: argparse.Namespace) -> None:
    """sample the variation: distributions, yield, and each parameter's share of the variance"""
    from .grids import read_flag

    samples, biases = read_flag("samples", arguments.samples, "", "Try -n 100000."), read_one_bias(arguments, _SEVERAL)
    if not (2 <= samples <= _MOST_SAMPLES and samples.is_integer()) or arguments.seed < 0:
        raise InputError(f"-n must be a whole number from 2 to {_MOST_SAMPLES:.0e}, and --seed must not be negative.")
    [device] = load_devices(arguments, biases)
    from .._studies.monte_carlo import run_samples, summarise
    from .._studies.quantities import choose

    quantities = choose(device, arguments.of, bool(biases))
    sampled = run_samples(device, quantities, biases, int(samples), arguments.seed, arguments.scheduler)
    summary = summarise(*sampled)
    if summary["invalid"]:
        causes = ", ".join(f"{cause}: {count:,}" for cause, count in summary["invalid_by_cause"].items())
        say(f"{summary['invalid']:,} samples are outside the model's range ({causes}). They count against the yield.")
    if arguments.plot:
        from .._report.studies import distribution_figure

        write_plot(arguments.plot, lambda: distribution_figure(sampled, summary))
    if arguments.json:
        print(as_json(summary), end="")
    else:
        _print_summary(sampled.job, summary)


def _print_summary(job: Job, summary: dict[str, Any]) -> None:
    print(f"{job.samples:,} samples with seed {job.seed}; {summary['invalid']:,} outside the model's range")
    rows: list[tuple[str, ...]] = [("", "mean", "std", "nominal", "linear std", "1%", "99%", "shares of the variance")]
    for quantity in job.quantities:
        found = summary["quantities"][quantity.name]
        numbers = (found["mean"], found["std"], *found["linear"].values(), *map(found["percentiles"].get, ("1", "99")))
        shares = sorted(found["variance_share"].items(), key=lambda share: -share[1])
        listed = ", ".join(f"{name} {share:.0%}" for name, share in shares if abs(share) >= 0.005)
        rows.append((quantity.name, *(quantity.format(number, 4) for number in numbers), listed))
    print_table(rows)
    if job.limits:
        low, high = summary["yield_interval"]
        print(f"Yield {summary['yield']:.3%}, with a 95% interval of {low:.3%} to {high:.3%}")
        for limit in job.limits:
            print(f"  {limit.quantity.name}, {limit}: {summary['yield_by_limit'][limit.quantity.name]:.3%}")
