"""The stochastic dynamic programme behind `dp` and `table`. docs/table.md explains the method."""
