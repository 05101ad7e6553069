# The NMOS of a 3.3 V process, as the decks in spice/decks use it.
device: mosfet
substrate: {type: p, doping: 3e17 cm^-3}
oxide: {thickness: 7.5 nm}
gate: {material: n+ poly}
geometry: {width: 2 um, length: 1 um}
channel:
  mobility: 450 cm^2/V/s
  temperature_exponent: 1.5
  critical_field: 0.8 MV/cm
  saturation_velocity: 1e7 cm/s
  length_modulation: 0.03 um/V
parasitics: {overlap_capacitance: 0.25 fF/um}
noise: {thermal: true, flicker_traps: 1e9 cm^-2 eV^-1}
