"""What can go wrong with a board. Each message says what to do about it."""

from ohmnode.sim.support.errors import InputError

CHECK_CABLE = "Check the cable and the board's power."


class BoardError(InputError):
    """The board cannot be reached, or does not hold the expected firmware."""


class LineDown(BoardError):
    """Nothing more can be read or written."""

    def __init__(self, cause: str, advice: str = CHECK_CABLE) -> None:
        super().__init__(cause)
        self.advice = advice
