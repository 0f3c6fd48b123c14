"""The policies that run on a board."""
