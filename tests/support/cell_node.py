"""A node with no radio that draws 1 mA from a cell of 24 mAh, so that a full cell lasts one day."""

from pathlib import Path

import ohmnode
from ohmnode.sim.results.verdict import verdict
from ohmnode.sim.scenario.loading import from_document

DAY_S = 86400.0
NODE = {
    "frame.length": "1 h",
    "battery.capacity": "24 mAh",
    "battery.voltage": "3.5 V",
    "battery.ocv": ["3 V", "4 V"],
    "battery.resistance": "0 ohm",
    "regulator.kind": "linear",
    "regulator.voltage": "2 V",
    "mcu.sleep_power": "1 mA",
}
RADIO = {
    "radio.modes": [{"draw": "10 mA", "airtime": "36 s", "output": "10 dBm", "sensitivity": "-123 dBm"}],
    "channel.path_loss": "120 dB",
}


def node(*settings):
    return from_document(NODE | {key: raw for each in settings for key, raw in each.items()}, "node", Path())


def run(*settings, policy="fixed", **options):
    return ohmnode.run(node(*settings), policy, **{"engine": "events"} | options)


def said(result):
    return verdict(result.scenario, {result.policy: result})


def weather(folder, days):
    """Settings for a trace from 1 January 2021, with a power in mW and a temperature for each day."""
    rows = [f"2021-01-{day:02} 00:00,{power},{air}" for day, (power, air) in enumerate(days, 1)]
    (folder / "days.csv").write_text("\n".join(["time,power (mW),air temperature (C)", *rows]))
    return {"harvest.trace": str(folder / "days.csv")}
