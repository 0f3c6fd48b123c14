"""The baseline policies. Those that are tuned read their constants from `node.numbers`."""

from ..model.actions import split
from ..model.battery import allowed_draw_w, delivered_w, loss_at, stored_w, voltage_at
from ..model.frame import best_action
from ..model.supply import spare_harvest_w, supply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Floats, Node, Observation


def greedy(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """Spends all the stored energy in every frame, with the best action for that."""
    return best_action(now, node, -now.battery_j)


def direct(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """Transmits straight from the harvest, and never charges."""
    return _power_split(now, node, 1.0)


def cpsr(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """Constant power splitting ratio. numbers: alpha_b."""
    return _power_split(now, node, node.numbers[0])


def _power_split(now: "Observation", node: "Node", alpha: float) -> "Action":
    spare_w = spare_harvest_w(node, now.harvest_w, now.air_c, now.battery_j)
    runs_the_circuit = alpha * spare_w * node.efficiency > node.circuit_w
    return split(0.0 if runs_the_circuit else 1.0, alpha, alpha, 0.0)


def ctsr(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    """Constant time splitting ratio: charges, then drains the battery. numbers: rho, alpha_a."""
    rho, alpha_a = node.numbers[0], node.numbers[1]
    battery_j = now.battery_j
    spare_w, top_w, fill_w, leak_w, voltage_v, change_j, circuit = supply(
        node, now.harvest_w, now.air_c, battery_j, -battery_j
    )
    cold = circuit[0]
    loss_per_w = loss_at(node, voltage_v) * cold
    if spare_w > 0.0:
        fill_w = stored_w(min((1.0 - alpha_a) * spare_w, top_w), loss_per_w, node.paper_curve)
    saved_j = min((fill_w - leak_w) * rho * node.frame_s, node.capacity_j - battery_j)
    drawn_w = (saved_j - change_j) / ((1.0 - rho) * node.frame_s) - leak_w
    drawn_w = (
        allowed_draw_w(node, drawn_w * cold, voltage_at(node, max(battery_j + 0.5 * saved_j, 0.0))) / cold
    )
    if drawn_w * loss_per_w > 0.5:
        drawn_w = 0.5 / loss_per_w
    discharge_w = max(delivered_w(drawn_w, loss_per_w) + min(spare_w, 0.0), 0.0)
    return split(rho, alpha_a, 1.0, discharge_w * node.health)
