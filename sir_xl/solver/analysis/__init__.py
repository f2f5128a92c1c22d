"""Questions about any model: its thresholds, peaks and equilibrium, and sweeps of those."""
