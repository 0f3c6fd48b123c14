"""What a simulation gives: its metrics, tables, warnings and verdict."""
