"""Calibration targets: describe them, print them, find them in a photo."""
