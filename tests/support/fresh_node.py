"""The reference node for freshness: 0.5 J a packet, 170 µW asleep, and a store of 1,400 J."""

import tomllib

import numpy as np
import pandas as pd
from commands import CASES
from needs import many_years

import ohmnode
from ohmnode.sim.scenario.loading import from_document

FRESH = CASES / "studies" / "fresh.toml"
SITES = {
    "eelde": {},
    "north-california": {"harvest.peak": "4 mW", "harvest.start": "2003-07-01", "harvest.duration": "4380 d"},
    "new-york": {"harvest.peak": "10 mW", "harvest.start": "2003-07-01", "harvest.duration": "6205 d"},
}


def at_site(site, overrides=None):
    return ohmnode.load(FRESH, {"harvest.trace": many_years(site)} | SITES[site] | (overrides or {}))


def fresh(overrides):
    """With no weather of its own, and no limit on charging in the cold."""
    document = tomllib.loads(FRESH.read_text())
    del document["harvest"], document["battery"]["min_charge_temperature"]
    return from_document(document, "fresh", CASES, overrides)


def steady(milliwatts, frames, overrides=None):
    return fresh({"harvest.levels": f"{milliwatts} mW", "frames": frames} | (overrides or {}))


def write_years(path, first="2019-01-01", days=3 * 365, seed=0):
    """Made-up hourly watts with seasons and clouds. The darkest days give about what the sleep takes."""
    times = pd.date_range(first, periods=24 * days, freq="h")
    season = 1.1 - np.cos(2 * np.pi * (times.day_of_year.to_numpy() + 10) / 365.25)
    clouds = np.repeat(np.random.default_rng(seed).uniform(0.3, 1.7, days), 24)
    sun = np.maximum(-np.cos(2 * np.pi * (times.hour.to_numpy() + 0.5) / 24), 0)
    pd.DataFrame({"time": times, "power (W)": (5e-3 * season * clouds * sun).round(7)}).to_csv(
        path, index=False
    )
    return path


def in_made_up_years(folder, overrides=None):
    """Learns from two years, and is scored on the third."""
    weather = {"harvest.trace": write_years(folder / "years.csv"), "harvest.start": "2021-01-01"}
    return fresh(weather | {"harvest.train": "earlier"} | (overrides or {}))
