"""The adjoint's derivatives against tight finite differences, on whole circuits. `make derivatives` runs all of it.

Put ngspice 46 first on PATH. The seven digits that 39 prints are too few for the differences of weak keys.
"""

import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import chargesheet
from chargesheet._simulators.decks import spice_number
from chargesheet._simulators.programs import ngspice_version

ROOT = Path(__file__).parents[2]
SPECS = ROOT / "yaml_specs"
CMOS = {"extends": str(ROOT / "examples" / "cmos.yaml"), "name": "cmos", "limits": None}
ANALOG = {"name": "n", "extends": str(SPECS / "analog_nmos.yaml")}
BIPOLAR = {"name": "q", "extends": str(SPECS / "small_pnp.yaml")}
DIODE = {"name": "d", "extends": str(SPECS / "pn_diode.yaml")}
TIGHT = ".options reltol=1e-8 vntol=1e-10 abstol=1e-15\n"
INVERTER = """.subckt inverter in out vdd
xn out in 0 0 cmos_nmos w={wn}
xp out in vdd vdd cmos_pmos w={2*wn}
.ends
"""


class Case(NamedTuple):
    spec: dict
    text: str

    @property
    def is_transient(self):
        return bool(re.search(r"(?m)^\.?tran ", self.text))


CASES = {
    "ring": Case(CMOS, (ROOT / "examples" / "ring.cir").read_text()),
    "gate": Case(
        CMOS,
        f"""A gate's delay, its edge and its energy
.param wn=2u supply=3.3 load=30f edge=0.2n
{INVERTER}vdd vdd 0 {{supply}}
vin in 0 pulse(0 {{supply}} 0.2n {{edge}} {{edge}} 1n 3n)
x1 in out vdd inverter
cl out 0 {{load}}
.tran 10p 2.6n
.meas tran falling trig v(in) val={{supply/2}} rise=1 targ v(out) val={{supply/2}} fall=1
.meas tran rising trig v(in) val={{supply/2}} fall=1 targ v(out) val={{supply/2}} rise=1
.meas tran delay param='(falling+rising)/2'
.meas tran charge integ i(vdd) from=1n to=2.6n
.meas tran power avg par('-v(vdd)*i(vdd)')
.meas tran peak min i(vdd)
.meas tran level rms v(out) from=0.1n to=2n
.end
""",
    ),
    "ota": Case(CMOS, (ROOT / "examples" / "ota.cir").read_text()),
    "miller": Case(
        CMOS,
        """A two-stage amplifier, measured in a control block
.param ib=10u cc=1p rz=2k wout=60u
vdd vdd 0 3.3
vin inp 0 dc 1.5 ac 1
ib vdd nb {ib}
x0 nb nb 0 0 cmos_nmos w=10u l=2u
x5 tail nb 0 0 cmos_nmos w=10u l=2u
x1 m inn tail 0 cmos_nmos w=20u l=2u
x2 first inp tail 0 cmos_nmos w=20u l=2u
x3 m m vdd vdd cmos_pmos w=10u l=2u
x4 first m vdd vdd cmos_pmos w=10u l=2u
x6 out first vdd vdd cmos_pmos w={wout} l=2u
x7 out nb 0 0 cmos_nmos w=10u l=2u m=3
rz first z {rz}
cc z out {cc}
cl out 0 2p
lf out inn 1e6
cf inn 0 1
.control
op
let power = -v(vdd)*i(vdd)
print power
ac dec 20 10 1g
let lead = 180 + 180/pi*cph(v(out))
let drop = db(v(out)/v(out)[0])
meas ac gain max vdb(out)
meas ac bandwidth when drop=-3
meas ac unity when vdb(out)=0
meas ac margin find lead when vdb(out)=0
.endc
.end
""",
    ),
    "bandgap": Case(
        BIPOLAR,
        """A bandgap reference around an ideal amplifier. Its excess over 1.1 V is printed to more places.
.param ratio=9 r=10k
e1 ref 0 a b 1e3
istart 0 a 1u
r1 ref a {ratio*r} tc1=1e-4
r2 ref b {ratio*r} tc1=1e-4
r3 b c {r} tc1=1e-4
x1 0 0 a q
x2 0 0 c q m=8
.nodeset v(ref)=1.2 v(a)=0.65 v(b)=0.65 v(c)=0.6
.dc temp -20 100 10
.meas dc room find par('v(ref)-1.1') at=27
.meas dc cold find par('v(ref)-1.1') at=-20
.meas dc hot find par('v(ref)-1.1') at=95
.end
""",
    ),
    "noise": Case(
        ANALOG,
        """The noise figure of a common-source stage
.param source=1k load=4k width=20u bias=0.5
vdd vdd 0 1.2
vin in 0 dc {bias} ac 1
rs in g {source}
rl vdd out {load}
cl out 0 100f
x1 out g 0 0 n w={width} l=0.5u
.csparam ohms={source}
.control
noise v(out) vin dec 5 1k 1g
print onoise_total inoise_total
setplot noise1
let figure = 10*log10(inoise_spectrum[20]^2/(4*boltz*300.15*ohms))
print figure
.endc
.end
""",
    ),
    "rectifier": Case(
        DIODE,
        """A rectifier behind a transformer, with every kind of linear element
.param turns=2 k=0.8 hertz=10meg first=0.3 gm=1m
v1 in 0 sin(0 1 {hertz})
r1 in p 10
l1 p 0 1u ic=1m
l2 s 0 {1u*turns*turns}
k1 l1 l2 {k}
rdamping s 0 100
vsense s a 0
x1 a out d w=1000u
c1 out 0 200p ic={first}
r2 out 0 1k
g1 0 copy out 0 {gm}
f1 0 copy vsense 0.1
r3 copy 0 500
c3 copy 0 20p
h1 seen 0 vsense 100
i1 0 out pwl(0 0 100n {gm/5} 200n 0)
i2 0 copy exp(0 1m 20n 30n 150n 40n)
.options method=gear
.tran 0.5n 300n uic
.meas tran early find v(out) at=10n
.meas tran ripple pp v(copy) from=150n to=300n
.meas tran mean avg v(out) from=100n to=300n
.meas tran heating rms v(seen)
.end
""",
    ),
}


def tight(text):
    """With tolerances far under the usual ones, and time steps ten times finer."""
    if found := re.search(r"(?m)^\.tran (\S+) (\S+)", text):
        text = text.replace(found[0], f"{found[0]} 0 {{{found[1]}/10}}")
    return text.replace("\n", "\n" + (".options reltol=1e-6\n" if found else TIGHT), 1)


def errors(name, folder, most_keys=None, share=0.05):
    """The relative error of each derivative that, per percent, is at least `share` of its result's largest."""
    case, path = CASES[name], Path(folder) / f"{name}.cir"
    path.write_text(case.text)
    device = chargesheet.load(case.spec)
    found = chargesheet.sensitivity(device, deck=path, per="percent")
    assert not found.finite_differences
    slopes = {q.partition(".")[2]: row for q, row in found.slopes.items() if q.startswith(f"{name}.")}
    for row in slopes.values() if ".dc temp" in case.text else ():
        del row["temperature"]  # the deck's sweep takes its place
    sizes = {
        q: {key: abs(slope) / max(map(abs, row.values())) for key, slope in row.items()} for q, row in slopes.items()
    }
    weights = {key: max(row[key] for row in sizes.values()) for key in next(iter(slopes.values()))}
    keys = sorted(
        (key for key in weights if weights[key] >= share),
        key=lambda key: (not key.startswith(f"{name}."), -weights[key]),
    )
    is_rounded = ngspice_version() == 39 and "meas" in case.text  # to seven digits, which small steps would not show in
    path.write_text(tight(case.text))
    circuit, step, result = chargesheet.deck(path), 0.005 if case.is_transient else 0.01 if is_rounded else 0.002, {}
    values = dict(re.findall(r"(\w+)=(\S+)", " ".join(re.findall(r"(?m)^\.param .*", case.text))))
    for key in keys[:most_keys]:

        def measured(factor, key=key):
            if key in device.parameters:
                held = [p for p in device.parameters if p == key or p.partition(".")[2] == key]
                return circuit.measure(device.replace({p: device.parameters[p] * factor for p in held}))
            own = key.partition(".")[2]
            return circuit.measure(device, **{own: spice_number(values[own]) * factor})

        below, above = measured(1 - step), measured(1 + step)
        for quantity, row in slopes.items():
            if sizes[quantity][key] >= share:
                result[quantity, key] = float(row[key] / ((above[quantity] - below[quantity]) / (200 * step)) - 1)
    return result


if __name__ == "__main__":
    failed = False
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            found = errors(name, folder)
        worst, limit = max(found, key=lambda pair: abs(found[pair])), 0.02 if CASES[name].is_transient else 1e-3
        median = np.median(np.abs([*found.values()]))
        print(
            f"{name}: {len(found)} derivatives, median {median:.3%}, worst {found[worst]:.3%} for {' by '.join(worst)}"
        )
        for pair in (pair for pair, error in found.items() if abs(error) > limit):
            failed = True
            print(f"  {' by '.join(pair)}: {found[pair]:.3%}", flush=True)
    sys.exit(failed)
