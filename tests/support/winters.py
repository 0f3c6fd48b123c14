"""What each real winter needs of a lossless store, by the sequent peak method and apart from ohmnode."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from needs import many_years

from ohmnode.sim.studies.risk.statistics import value_for_risk

SITES = ("eelde", "north-california", "new-york")
LOAD_SHARES = (0.1, 0.15, 0.2, 0.3, 0.4)  # of the mean harvest
RECORDS = 200  # drawn from each site's years


def sequent_peak_j(harvest_w, load_w, may_charge=True):
    """The least store that starts full and carries the load through these hours."""
    gains_j = 3600 * np.where(may_charge, harvest_w - load_w, np.minimum(harvest_w - load_w, 0))
    levels_j = np.append(0, np.cumsum(gains_j))
    return float((np.maximum.accumulate(levels_j) - levels_j).max())


def years_of(path):
    """Each whole year from 1 July, as its light in W/m² and its air."""
    table = pd.read_csv(path, comment="#")
    opens = np.flatnonzero(table["time"].str[5:13] == "07-01T00")
    return [table.iloc[low:high, 1:3].to_numpy().T for low, high in pairwise(opens)]


@cache
def needs_j():
    """For each site, load and rule on frost: what each year needs."""
    found = []
    for site in SITES:
        years = years_of(many_years(site))
        mean = np.mean([light.mean() for light, _ in years])
        for share in LOAD_SHARES:
            for least_c in (-np.inf, 0):
                found.append([sequent_peak_j(light, share * mean, air >= least_c) for light, air in years])
    return [np.array(each) for each in found]


def held_out_failures(years, size_of):
    """The share of the other years that fail, for each record of so many years."""
    random, shares = np.random.default_rng(0), []
    for needs in needs_j():
        for _ in range(RECORDS):
            record, held_out = np.split(random.permutation(needs), [years])
            shares.append((held_out > size_of(record)).mean())
    return np.array(shares)


def for_risk(risk):
    return lambda record: value_for_risk(record[None], risk)
