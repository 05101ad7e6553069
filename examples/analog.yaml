# A 3.3 V process with what a reference or a compensated amplifier needs.
supply: 3.3 V
devices:
  nmos:
    extends: ../yaml_specs/cmos_n.yaml
    mismatch: {v_t: 6 mV um}
  pmos:
    extends: ../yaml_specs/cmos_p.yaml
    mismatch: {v_t: 6 mV um}
  res:
    extends: ../yaml_specs/poly_resistor.yaml
    mismatch: {film.sheet_resistance: 1.5 % um}
  cap:
    extends: ../yaml_specs/mim_capacitor.yaml
    mismatch: {plates.capacitance: 0.5 % um}
  pnp:
    extends: ../yaml_specs/small_pnp.yaml
corners:
  slow: {nmos.oxide.thickness: +5%, res.film.sheet_resistance: +15%, cap.plates.capacitance: +10%}
