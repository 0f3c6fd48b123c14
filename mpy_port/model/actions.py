"""What a policy returns: five floats, of which the first says which radio they are for."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Action = tuple[float, float, float, float, float]

SPLIT = 1.0
SEND = 2.0


def split(rho: float, alpha_a: float, alpha_b: float, discharge_w: float) -> "Action":
    """An action for the paper's radio.

    For the share `rho` of the frame, the battery charges with 1 − `alpha_a` of the harvest. For the rest,
    the transmitter gets `alpha_b` of the harvest and `discharge_w` from the battery. `rho` = 1 is silent.
    """
    return (SPLIT, float(rho), float(alpha_a), float(alpha_b), float(discharge_w))


def send(mode: float, packets: float) -> "Action":
    """An action for a packet radio: `packets` back to back at the frame's end. Modes count from 0."""
    return (SEND, float(mode), float(packets), 0.0, 0.0)
