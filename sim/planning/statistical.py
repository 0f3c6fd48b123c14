"""The planner for `statistical`: it computes the mean frame that the policy looks ahead to."""

from ohmnode.mpy_port.model.supply import supply
from ohmnode.mpy_port.policies.statistical import mean_frame_score, statistical
from ohmnode.sim.model.policy_view import mild_air_c, node_of
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.training import mean_harvest_w
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.progress import Progress


def plan_statistical(scenario: Scenario, progress: Progress) -> Policy:
    model = model_of(scenario)
    harvest_w = mean_harvest_w(scenario)
    gain = scenario.channel.mean_gain if model.sees_channel else 1.0
    # Harvest that the sensors miss cannot be spent as it comes, only once it shows in the battery.
    seen_w, unseen_j = (harvest_w, 0.0) if model.sees_harvest else (0.0, _stored_j(scenario, harvest_w))
    return Policy(
        decide=statistical,
        node=node_of(scenario, (seen_w, gain, unseen_j, model.wake_j)),
        learns=True,
        future_value=mean_frame_score,
        decision_s=50e-6,
    )


def _stored_j(scenario: Scenario, harvest_w: float) -> float:
    """How much more a warm, silent frame leaves in the battery with this harvest than with none."""
    node = node_of(scenario)
    air_c = mild_air_c(node)
    lit_w, dark_w = (supply(node, each, air_c, 0.5 * node.capacity_j, 0.0)[2] for each in (harvest_w, 0.0))
    return (lit_w - dark_w) * node.frame_s
