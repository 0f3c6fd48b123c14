"""The fits of docs/validation.md: two real nodes' logs, and a made-up one whose truth is known."""

from functools import cache

from commands import CASES
from needs import many_years, measured

import ohmnode

STUDIES = CASES / "studies"
STATION_KEYS = ["harvest.peak", "mcu.sleep_power", "charger.voltage"]


@cache
def telemetry():
    scenario = ohmnode.load(STUDIES / "datasheet.toml", {"harvest.trace": many_years("eelde")})
    return ohmnode.fit(scenario, STUDIES / "telemetry.csv", ["harvest.peak", "mcu.sleep_power"], "2021-12-15")


@cache
def station(name, start, until):
    log = measured(f"promice-{name}.csv")
    scenario = ohmnode.load(STUDIES / "greenland.toml", {"harvest.trace": log, "harvest.start": start})
    return ohmnode.fit(scenario, log, STATION_KEYS, until, column="battery_v")


def healthy_station():
    return station("kpc-l", "2012-08-01", "2015-08-01")


def failing_station():
    return station("thu-l", "2015-08-01", "2018-08-01")


@cache
def office():
    log = measured("pible-office.csv")
    scenario = ohmnode.load(STUDIES / "office.toml", {"harvest.trace": log})
    return ohmnode.fit(scenario, log, ["harvest.per_lux", "mcu.sleep_power"], "2019-11-04")
