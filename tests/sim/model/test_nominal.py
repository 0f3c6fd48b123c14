"""The nominal model is the planners' only view of the plant, and it overlooks no part in silence."""

import re
from dataclasses import fields, is_dataclass

import pytest
from commands import ROOT
from nodes import plant

from ohmnode.sim.model.nominal import IGNORED, nominal_model


def leaves(record, prefix=""):
    for each in fields(record):
        value = getattr(record, each.name)
        yield from leaves(value, f"{prefix}{each.name}.") if is_dataclass(value) else [prefix + each.name]


class Watched:
    """Stands for a record, and notes which of its fields are read."""

    def __init__(self, record, read, prefix=""):
        self._record, self._read, self._prefix = record, read, prefix

    def __getattr__(self, name):
        value = getattr(self._record, name)
        if is_dataclass(value):
            return Watched(value, self._read, f"{self._prefix}{name}.")
        self._read.add(self._prefix + name)
        return value


def test_each_field_of_the_plant_is_used_or_listed_as_ignored():
    read = set()
    assert nominal_model(Watched(plant(), read)) == nominal_model(plant())
    unread = set(leaves(plant())) - read
    ignored = {name for name in unread if any(f"{name}.".startswith(f"{each}.") for each in IGNORED)}
    assert unread == ignored, "use these in sim/model/nominal.py, or list them in its IGNORED"
    assert all(any(name.startswith(each) for name in unread) for each in IGNORED)


ROLLOUTS = {"offline/beam_search.py", "offline/policies.py", "offline/solve.py"}  # and who hands it the plant


@pytest.mark.parametrize("path", sorted((ROOT / "sim/planning").rglob("*.py")), ids=lambda path: path.stem)
def test_only_rollouts_read_the_plants_components(path):
    components = "|".join(each.name for each in fields(plant()) if is_dataclass(each.type))
    reads = re.findall(rf"plant\.(?:{components})\b|import Plant", path.read_text("utf-8"))
    assert not reads or path.relative_to(ROOT / "sim/planning").as_posix() in ROLLOUTS
