"""Finds the time columns, and converts them to seconds."""
