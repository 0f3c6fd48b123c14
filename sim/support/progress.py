"""How long work tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it that is done, from 0 to 1."""


def unreported(task: str, share: float) -> None:
    """The `Progress` of a caller that shows none."""
