"""Errors, files, the cache, units, formatting and progress."""
