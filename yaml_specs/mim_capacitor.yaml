# A metal-insulator-metal capacitor.
format_version: 1
device: capacitor
geometry: {width: 20 um, length: 20 um}
plates: {capacitance: 1.5 fF/um^2, edge_capacitance: 40 aF/um, tc1: 20e-6, vc1: -30e-6, vc2: 5e-6}
substrate: {capacitance: 5 aF/um^2}
