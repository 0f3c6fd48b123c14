"""Turns timestamps into ordered intervals on standard time."""
