"""Parses a single cell or column name."""
