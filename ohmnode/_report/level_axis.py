"""An axis for the store's level: its share on the left, and its rest voltage on the right."""

from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.state_of_charge import level_at_share
from ohmnode.node.storage import Storage


def add_volts(axes: Axes, storage: Storage) -> None:
    """At the ticks of an axis in percent, once its limits are set, if the voltage follows the level."""
    if not storage.voltage_varies:
        return
    percents = [each for each in axes.get_yticks() if 0 <= each <= min(axes.get_ylim()[1], 100)]
    volts = [f"{voltage_at(storage, level_at_share(storage, each / 100)):.2f} V" for each in percents]
    axes.yaxis.set_major_locator(FixedLocator(percents))
    right = axes.secondary_yaxis("right")
    right.set_yticks(percents, volts)
    right.spines[:].set_visible(False)
    right.tick_params(length=0)
