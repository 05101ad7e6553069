"""The diode's fit and report."""
