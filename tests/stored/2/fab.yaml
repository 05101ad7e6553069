format_version: 1
oxide: {thickness: 7.5 nm}
devices:
  cap:
    substrate: {type: p, doping: 1e17 cm^-3}
    gate: {material: n+ poly}
    mismatch: {v_t: 6 mV um, dopants: true}
  thick:
    extends: ../1/cap.yaml
    oxide: {thickness: 20 nm}
    limits: null
variation: {oxide.thickness: {sigma: 2%}}
limits: {cap.v_t: [0 V, 1 V]}
