# An amorphous oxide transistor, as in a display's backplane. The values are typical, and not measured.
format_version: 1
device: thin_film
geometry: {width: 50 um, length: 10 um}
oxide: {thickness: 100 nm}
channel: {type: n, mobility: 12 cm^2/V/s, threshold: 0.5 V, mobility_exponent: 0.2, mobility_voltage: 10 V}
traps: {tail_density: 3e11 cm^-2, tail_width: 50 meV, deep_density: 4e11 cm^-2 eV^-1}
parasitics: {overlap_capacitance: 1 fF/um}
noise: {thermal: true, flicker_traps: 1e11 cm^-2 eV^-1}
