"""Planners, which compute a policy's parameters (constants, a table or a whole plan) from a scenario."""
