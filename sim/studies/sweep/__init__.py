"""Parameter sweeps: every policy at every point of a grid of settings."""
