"""Circuits whose operating points are hard to find from nothing, as functions of the supply and an input."""

import itertools

OPAMP = """ib vdd nb 20u
x8 nb nb 0 0 cmos_n w=10u l=2u
x5 tail nb 0 0 cmos_n w=10u l=2u
x1 a out tail 0 cmos_n w=20u l=2u
x2 o1 in tail 0 cmos_n w=20u l=2u
x3 a a vdd vdd cmos_p w=20u l=2u
x4 o1 a vdd vdd cmos_p w=20u l=2u
x6 out o1 vdd vdd cmos_p w=160u l=2u
x7 out nb 0 0 cmos_n w=40u l=2u
"""


def inverters(count, first="in", last="out"):
    nodes = [first, *(f"n{place}" for place in range(1, count)), last]
    return "".join(
        f"xn{place} {b} {a} 0 0 cmos_n\nxp{place} {b} {a} vdd vdd cmos_p\n"
        for place, (a, b) in enumerate(itertools.pairwise(nodes))
    )


MOS = {
    "follower": OPAMP,
    "open loop": OPAMP.replace("x1 a out", "vn inn 0 1.2\nx1 a inn"),
    "folded cascode": """ib pb 0 10u
xb pb pb vdd vdd cmos_p w=20u l=2u
xt tail pb vdd vdd cmos_p w=40u l=2u
x1 f1 in tail vdd cmos_p w=50u
x2 f2 out tail vdd cmos_p w=50u
xb2 nb pb vdd vdd cmos_p w=20u l=2u
xb3 nb nb 0 0 cmos_n w=5u l=2u
xb4 cb pb vdd vdd cmos_p w=20u l=2u
xb5 cb cb 0 0 cmos_n w=1u l=3u
x3 f1 nb 0 0 cmos_n w=10u l=2u
x4 f2 nb 0 0 cmos_n w=10u l=2u
x5 m cb f1 0 cmos_n w=10u
x6 out cb f2 0 cmos_n w=10u
x7 m m m1 vdd cmos_p w=30u
x8 out m m2 vdd cmos_p w=30u
x9 m1 m1 vdd vdd cmos_p w=30u
x10 m2 m1 vdd vdd cmos_p w=30u
""",
    "regulator": """ib vdd nb 1u
xb nb nb 0 0 cmos_n l=4u
xt tail nb 0 0 cmos_n w=4u l=4u
x1 a fb tail 0 cmos_n w=10u
x2 drive in tail 0 cmos_n w=10u
x3 a a vdd vdd cmos_p l=2u
x4 drive a vdd vdd cmos_p l=2u
xp out drive vdd vdd cmos_p w=5000u
r1 out fb 100k
r2 fb 0 200k
rl out 0 300
""",
    "beta multiplier": """x1 n n 0 0 cmos_n w=10u l=2u
x2 out n r 0 cmos_n w=40u l=2u
r1 r 0 10k
x3 n out vdd vdd cmos_p w=30u l=2u
x4 out out vdd vdd cmos_p w=30u l=2u
rs in n 10meg
""",
    "nanoamperes": "ib vdd a 1n\nx1 a a b 0 cmos_n\nx2 b b 0 0 cmos_n\n"
    "x3 out a c 0 cmos_n\nx4 c b 0 0 cmos_n\nr1 in out 100meg\n",
    "nand": "".join(f"xp{g} out {g} vdd vdd cmos_p\n" for g in ("in", "vdd", "0"))
    + "x1 out vdd a 0 cmos_n\nx2 a 0 b 0 cmos_n\nx3 b in 0 0 cmos_n\n",
    "schmitt": """x1 a in 0 0 cmos_n
x2 out in a 0 cmos_n
x3 vdd out a 0 cmos_n
x4 b in vdd vdd cmos_p
x5 out in b vdd cmos_p
x6 0 out b vdd cmos_p
""",
    "open switch": "x1 in 0 out 0 cmos_n\nx2 in vdd out vdd cmos_p\nc1 out 0 1p\n",
    "pass gate": "x1 in 0 h 0 cmos_n\nx2 h vdd out 0 cmos_n\nc1 out 0 1p\n",
    "level shifter": inverters(1, last="inb")
    + """vh high 0 5
x1 a in 0 0 cmos_n w=20u
x2 out inb 0 0 cmos_n w=20u
x3 a out high high cmos_p w=2u
x4 out a high high cmos_p w=2u
""",
    "chain": inverters(9),
    "ring": inverters(5, first="out"),
}
BIPOLAR = {
    "bipolar op-amp": """ib vdd nb 100u
x8 nb nb 0 small_npn
x5 tail nb 0 small_npn
x1 a out tail small_npn
x2 o1 in tail small_npn
x3 a a vdd small_pnp
x4 o1 a vdd small_pnp
x6 out o1 vdd small_pnp m=4
x7 out nb 0 small_npn m=2
""",
    "darlington": "r1 in b 100k\nx1 out b e small_npn\nx2 out e 0 small_npn\nr2 vdd out 1k\n",
    "diode string": "i1 vdd a 1m\nx1 a b pn_diode\nx2 b out pn_diode\nx3 out in rectifier\nx4 0 a pn_diode\n",
    "high voltage": "vh h 0 90\nr1 h out 100k\nx1 in out rectifier\nr2 h b 1meg\nx2 b 0 pn_diode\n",
}


def deck(circuit, supply, share):
    """The input is at that share of the supply."""
    return f"vdd vdd 0 {supply}\nvin in 0 {supply * share:.6g}\n{circuit}"


# One transistor and its load, where a solver that keeps its pivots has few to choose from.
STAGES = {
    "common source": "r1 vdd out 50k\nx1 out in 0 0 cmos_n\n",
    "common source, p": "r1 out 0 50k\nx1 out in vdd vdd cmos_p\n",
    "source follower": "r1 out 0 50k\nx1 vdd in out 0 cmos_n\n",
    "diode-connected": "i1 vdd out 10u\nr1 in out 1meg\nx1 out out 0 0 cmos_n\n",
    "inverter": inverters(1),
}
