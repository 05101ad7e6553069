# The 3.3 V NMOS in liquid helium. The cold values are typical, and not measured.
format_version: 1
extends: cmos_n.yaml
temperature: 4.2 K
channel: {temperature_exponent: 1.5}
cold:
  ionisation_energy: 45 meV
  band_tail: 40 K
  edge_traps: 2e11 cm^-2
  mobility_temperature: 120 K
