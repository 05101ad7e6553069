"""The MOS capacitor's experiments, fit and report."""
