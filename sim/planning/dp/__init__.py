"""The stochastic dynamic programme behind `dp` and `table`. README.md here explains the method."""
