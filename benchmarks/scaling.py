"""Time and peak memory of a whole process at ten times the usual size. Linear growth gives 10 or less."""

import shutil
import tempfile
from pathlib import Path

from .timing import ROOT, TEXTBOOK, command, process


def points(count, folder):
    return command("sweep", TEXTBOOK, f"--vg=-3:3:{6 / count}")


def samples(count, folder):
    return command("mc", TEXTBOOK.with_name("process_spread.yaml"), "--set", "limits=null", "-n", count)


def specs(count, folder):
    paths = [folder / f"cap{index}.yaml" for index in range(count)]
    for index, path in enumerate(paths):
        path.write_text(f"extends: {TEXTBOOK}\nname: cap{index}\noxide: {{thickness: {2 + index / 10} nm}}")
    return command("export", *paths, "-o", folder)


def instances(count, folder):
    lines = ["scaling", f".include {ROOT / 'spice' / TEXTBOOK.stem}.lib", "v1 g 0 sin(0 3 1e7)"]
    lines += [f"x{index} g 0 {TEXTBOOK.stem}" for index in range(count)]
    lines += [".control", "save i(v1)", "tran 1n 200n", "quit", ".endc", ".end"]
    (folder / "deck.cir").write_text("\n".join(lines))
    return process(shutil.which("ngspice"), "-n", "-b", folder / "deck.cir")


def rows(count, folder):
    path = folder / "long.csv"
    path.write_text("V,C (pF)\n" + "".join(f"{row / count:.6f},{30 - row / count:.6f}\n" for row in range(count)))
    return command("read", path)


def in_a_process(name, *flags):
    def work(count, folder):
        kinds = [TEXTBOOK.with_name(f"{kind}.yaml") for kind in ("cmos_n", "cmos_p", "varactor", "pn_diode", "cmos_n")]
        lines = ["corners: {slow: {oxide.thickness: +5%}}", "variation: {oxide.thickness: 2%}", "devices:"]
        for index in range(count):
            own = f"geometry.width: {2 + index} um, geometry.length: 1 um, mismatch.geometry.width: 1 % um"
            lines.append(f"  d{index}: {{extends: {kinds[index % 5]}, {own}}}")
        (folder / "fab.yaml").write_text("\n".join(lines))
        return command(name, folder / "fab.yaml", *(flag.format(folder) for flag in flags))

    work.__name__ = f"devices in {name}"
    return work


def measure():
    works = [(points, 100_000), (samples, 1_000_000), (specs, 20), (instances, 100), (rows, 20_000)]
    jobs = [("corners",), ("sens", "--json"), ("mc",), ("regress", "--update", "--baseline={}"), ("export", "-o{}")]
    for work, usual in [*works, *((in_a_process(*job), 5) for job in jobs)]:
        with tempfile.TemporaryDirectory() as folder:
            small, large = (work(count, Path(folder)) for count in (usual, 10 * usual))
        yield f"{10 * usual:,} {work.__name__} / {usual:,}: time", large[0] / small[0], f"{large[0]:.1f} s"
        yield "  memory", large[1] / small[1], f"{large[1]:.0f} MB"
