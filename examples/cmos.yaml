# A 3.3 V CMOS process. Its transistors and its capacitor share one oxide.
oxide: {thickness: 7.5 nm}
devices:
  nmos:
    extends: ../yaml_specs/cmos_n.yaml
    mismatch: {v_t: 6 mV um, current: 1 % um}
  pmos:
    extends: ../yaml_specs/cmos_p.yaml
    mismatch: {dopants: true}
  cap:
    substrate: {type: n, doping: 3e17 cm^-3}
    gate: {material: n+ poly}
    geometry: {width: 10 um, length: 10 um}
corners:
  slow: {oxide.thickness: +5%, substrate.doping: +10%}
  fast: {oxide.thickness: -5%, substrate.doping: -10%}
variation:
  oxide.thickness: {sigma: 2%}
  nmos.substrate.doping: {sigma: 3%}
  pmos.substrate.doping: {sigma: 3%}
limits:
  nmos.v_t: [0.35 V, 0.65 V]
  ring.period: [null, 2.6 ns]
