"""The runs that calibrate the simulator, check it against the host, and study scaling on it."""
