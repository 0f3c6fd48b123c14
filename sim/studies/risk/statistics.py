"""The statistics of a risk: its interval, the ranking of the tolerances, and the size for a given risk."""

import numpy as np
from scipy.special import betaincinv, stdtr, stdtrit

from ohmnode.sim.support.arrays import Floats

# What is assumed before any year is seen: needs whose logarithms spread by this much, as if from four years.
PRIOR_SPREAD, PRIOR_YEARS = 0.35, 4


def share_ci95(share: float, years: int) -> tuple[float, float]:
    """Clopper and Pearson's interval. It counts years, as all the nodes meet the same weather."""
    failed, lasted = share * years, (1.0 - share) * years
    low = float(betaincinv(failed, lasted + 1, 0.025)) if failed > 0 else 0.0
    return low, float(betaincinv(failed + 1, lasted, 0.975)) if lasted > 0 else 1.0


def rank_slopes(shares: Floats, ranks: Floats) -> Floats:
    """Standardised regression coefficients of the nodes' ranks on where they lie in each tolerance.

    The square of one is about the share of the difference between nodes that its key explains.
    """
    if not np.ptp(ranks):
        return np.zeros(shares.shape[1])
    inputs, output = ((each - each.mean(axis=0)) / each.std(axis=0) for each in (shares, ranks))
    return np.asarray(np.linalg.lstsq(inputs, output, rcond=None)[0].clip(-1.0, 1.0))


def risk_at(needs: Floats, value: float) -> float:
    """The chance that another year needs more than `value`. `needs` has a row of years for each node."""
    means, spreads, freedom = _prediction(needs)
    return float(stdtr(freedom, (means - np.log(value)) / spreads).mean())


def value_for_risk(needs: Floats, risk: float) -> float:
    """The inverse of `risk_at`."""
    means, spreads, freedom = _prediction(needs)
    alone = np.exp(means + stdtrit(freedom, 1.0 - risk) * spreads)
    if alone.max() <= alone.min() * (1 + 1e-9):
        return float(alone.max())
    from scipy.optimize import brentq

    return float(brentq(lambda value: risk_at(needs, value) - risk, alone.min(), alone.max(), xtol=1e-300))


def _prediction(needs: Floats) -> tuple[Floats, Floats, int]:
    """The logarithm of a new year's need follows Student's t, with these centres, scales and freedom."""
    logs, years = np.log(needs), needs.shape[1]
    means, freedom = logs.mean(axis=1), years + PRIOR_YEARS - 1
    squares = PRIOR_YEARS * PRIOR_SPREAD**2 + np.square(logs - means[:, None]).sum(axis=1)
    return means, np.sqrt(squares / freedom * (1 + 1 / years)), freedom
