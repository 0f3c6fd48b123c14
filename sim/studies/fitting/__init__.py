"""Fitting: holds the model against a node's log of its voltage, and fits keys to it."""
