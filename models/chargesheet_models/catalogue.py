"""The built-in kinds of device. Each is a folder here, with a `table.py` and a `model.py`."""

BUILT_IN = ("moscap", "mosfet", "diode", "bjt", "ccd")
DEFAULT_DEVICE = "moscap"
