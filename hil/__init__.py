"""Builds firmware, flashes it, and runs a board in the loop with the simulator."""
