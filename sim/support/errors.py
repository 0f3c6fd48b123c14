"""The errors that a user is meant to read."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, the value, and what would be right."""


class PolicyError(InputError):
    """A policy raised, or returned something that is no action."""
