"""The MOS capacitor."""
