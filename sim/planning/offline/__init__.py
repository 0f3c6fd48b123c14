"""The off-line optimum: the best plan with the whole future known. README.md here explains the method."""

from ohmnode.sim.planning.offline.policies import plan_lossless, plan_offline

__all__ = ["plan_lossless", "plan_offline"]
