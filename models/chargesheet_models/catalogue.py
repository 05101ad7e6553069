"""The built-in kinds of device. Each is a folder here, with a `table.py` and a `model.py`."""

# A user's model may not take one of these names. It may take a later one, since it may have had it first.
RESERVED_KINDS = ("moscap", "mosfet", "diode", "bjt", "ccd")
BUILT_IN = (*RESERVED_KINDS, "resistor", "capacitor", "thin_film")
DEFAULT_DEVICE = "moscap"
