# cmos_n with the remaining effects on: doping step, poly, confinement and resistance.
extends: cmos_n.yaml
substrate: {deep_doping: 8e16 cm^-3, step_depth: 70 nm}
gate: {doping: 1e20 cm^-3}
geometry: {width: 20 um, length: 2 um}
effects: {quantum: true}
parasitics: {width_resistance: 300 ohm um}
