"""Calibrating the simulator, checking it against the host, and studying scaling on it."""
