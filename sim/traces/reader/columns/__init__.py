"""Chooses the value and air temperature columns, and converts their units."""
