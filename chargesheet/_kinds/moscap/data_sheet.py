"""What a data sheet states of a MOS capacitor."""

from ..._report.families import DataSheetHooks

DATA_SHEET = DataSheetHooks(dict.fromkeys(("c_ox", "c_min", "v_fb", "v_t"), ""))
