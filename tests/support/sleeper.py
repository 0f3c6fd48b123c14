"""A node that sleeps at 1 mW, so that the store that it needs can be worked out by hand."""

from datetime import datetime, timedelta
from functools import partial

import ohmnode
from ohmnode.sim.studies.sizing.sizer import size

SLEEPER = """
[frame]
length = "1 d"
[harvest]
{harvest}
[battery]
capacity = "500 J"
resistance = "0 ohm"
voltage = "3 V"
[mcu]
sleep_power = "1 mW"
[radio]
modes = [{{draw = "100 mW", airtime = "10 ms", output = "10 dBm", sensitivity = "-123 dBm"}}]
[channel]
path_loss = "120 dB"
"""
DAY_J = 86.4  # what the sleeper needs for a dark day
NO_BROWNOUT = "brownouts<=0"
quick = partial(size, engine="events", workers=1)


def sleeper(folder, harvest):
    (folder / "node.toml").write_text(SLEEPER.format(harvest=harvest))
    return ohmnode.load(folder / "node.toml")


def with_years(folder, dark_spells, years=3):
    """Years from 2017 of ample harvest, but for spells of (first day, days)."""
    dark = {first + timedelta(day) for first, days in dark_spells for day in range(days)}
    days = [datetime(2017, 1, 1) + timedelta(day) for day in range(years * 365)]
    rows = [f"{day:%Y-%m-%d %H:%M},{0 if day in dark else 50}" for day in days]
    (folder / "years.csv").write_text("\n".join(["time,power (mW)", *rows]))
    return sleeper(folder, 'trace = "years.csv"')
