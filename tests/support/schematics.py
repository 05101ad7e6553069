"""Draws a deck with a kit's symbols, and takes it through Xschem and ngspice as a designer's shell would."""

import os
import re
import subprocess

from whole_circuits import printed

BANDGAP = """
xp1 n p vdd vdd pmos w=10u l=4u m=4
xp2 p p vdd vdd pmos w=10u l=4u m=4
xp3 ref p vdd vdd pmos w=10u l=4u m=4
xn1 n n e1 0 nmos w=10u l=4u m=4
xn2 p n r 0 nmos w=10u l=4u m=4
xr1 r e2 res w=1u l=20u
xr2 ref e3 res w=1u l={ratio}u
xq1 0 0 e1 pnp
xq2 0 0 e2 pnp m=8
xq3 0 0 e3 pnp
vdd vdd 0 {supply}
rstart vdd n 20meg
.control
op
print v(ref) i(vdd)
dc temp -40 125 15
let lowest = vecmin(v(ref))
let highest = vecmax(v(ref))
print lowest highest
quit
.endc
"""
MILLER = """
x8 nb nb 0 0 nmos w=10u l=2u
x5 tail nb 0 0 nmos w=10u l=2u
x1 a inn tail 0 nmos w=10u l=2u m=2
x2 o1 inp tail 0 nmos w=10u l=2u m=2
x3 a a vdd vdd pmos w=10u l=2u m=2
x4 o1 a vdd vdd pmos w=10u l=2u m=2
x6 out o1 vdd vdd pmos w=20u l=2u nf=2 m=8
x7 out nb 0 0 nmos w=10u l=2u m=4
xrz o1 z res w=1u l=8u
xcc z out cap w=36u l=36u
vdd vdd 0 {supply}
vp inp 0 {middle} ac 1
ib vdd nb 20u
cl out 0 5p
lloop out inn 1e6
cloop inn 0 1
.control
op
let offset = v(out) - v(inp)
print offset
ac dec 10 100 1g
meas ac gain find vdb(out) at=100
meas ac ugf when vdb(out)=0
quit
.endc
"""


def in_a_shell(kit, command, folder, shell="bash"):
    """With nothing but env.sh to say where the kit is."""
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder), "PWD": str(folder)}
    script = f'set -eu; . "$1/env.sh"; {command}'
    done = subprocess.run(
        [shell, "-c", script, shell, kit],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def netlist_command(schematic):
    return f"xschem --no_x --no_readline --spice --netlist --quit {schematic}"


def drawn(kit, name, circuit, first):
    """Each X line becomes the kit's symbol with a label on each pin. The other lines go in a code block."""
    parts, code = [], [first]
    for row, line in enumerate(circuit.strip().splitlines()):
        if not line.startswith("x"):
            code.append(line)
            continue
        instance, *nodes, device = (word for word in line.split() if "=" not in word)
        symbol = (kit / f"{name}_{device}.sym").read_text()
        given = dict(re.findall(r"(\w+)=([\w.]+)", re.search(r'template="(.*)"', symbol)[1] + " " + line))
        settings = " ".join(f"{key}={text}" for key, text in (given | {"name": instance}).items())
        parts.append(f"C {{{name}_{device}.sym}} {200 * row} 0 0 0 {{{settings}}}")
        for node, (x, y) in zip(nodes, re.findall(r"(?m)^B 5 (\S+) (\S+)", symbol), strict=True):
            place = f"{200 * row + float(x) + 2.5:g} {float(y) + 2.5:g}"
            parts.append(f"C {{lab_pin.sym}} {place} 0 0 {{name=l{len(parts)} lab={node}}}")
    text = "\n".join(code)
    return "\n".join([*parts, f'C {{code.sym}} 0 200 0 0 {{name=s1 value="\n{text}\n"}}', ""])


def simulated(kit, name, circuit, first, folder):
    (folder / "top.sch").write_text(drawn(kit, name, circuit, first))
    return dict(printed(in_a_shell(kit, f"{netlist_command('top.sch')}; ngspice -b top.spice", folder)))
