# A capacitor in liquid nitrogen, where most of its boron is frozen out.
format_version: 1
temperature: 77 K
substrate: {type: p, doping: 1e17 cm^-3}
oxide: {thickness: 10 nm}
gate: {material: n+ poly}
geometry: {width: 10 um, length: 10 um}
cold: {ionisation_energy: 45 meV, band_tail: 40 K}
