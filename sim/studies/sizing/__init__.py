"""Sizing: the least value of a key that meets requirements."""
