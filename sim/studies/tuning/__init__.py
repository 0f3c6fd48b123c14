"""Fits the settings of a policy on stressed copies of the training weather."""
