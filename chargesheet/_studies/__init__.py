"""Sensitivity, design, corners, Monte Carlo and regression, for any device."""
