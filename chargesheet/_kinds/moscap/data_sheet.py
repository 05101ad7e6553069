"""What a data sheet states of a MOS capacitor."""

DATA_SHEET = dict.fromkeys(("c_ox", "c_min", "v_fb", "v_t"), "")
