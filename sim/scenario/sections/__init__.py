"""A module for each table of a scenario file: its `KEYS`, and the functions that build from them."""
