"""The CCD's clocking and report."""
