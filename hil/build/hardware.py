"""Checks a user's hardware file against the scenario, without running it."""

import ast
import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path

from ohmnode.hil.build.facts import NO_SITE, solar_offset_s
from ohmnode.hil.build.imports import parsed
from ohmnode.mpy_port.firmware.chip import RP2040_SCRATCH
from ohmnode.mpy_port.firmware.retained_state import HEAD_BYTES, mask_bytes
from ohmnode.mpy_port.model.observation import MEMORY_FLOATS
from ohmnode.mpy_port.policies.kansal import kansal
from ohmnode.mpy_port.policies.periodic import fixed, ladder, threshold
from ohmnode.node.plant import Plant
from ohmnode.sim.planning.dp.seasonal import reads_date
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

ARGUMENTS = {
    **dict.fromkeys(("battery_v", "battery_j", "harvest_w", "gain", "air_c", "time_of_day_s"), ()),
    "day_of_year": (),
    "frame_started": (),
    "send": ("mode",),
    "charge": ("alpha_a",),
    "transmit": ("alpha_b", "discharge_w"),
    "sleep": ("seconds",),
    "deep_sleep": ("seconds",),
}
SIMILARITY = 0.8
TEMPLATE_HINT = "`ohmnode build --template FILE.py` writes one to start from."


def write_template(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} is there already. Give another name, or remove it.")
    with written_whole(path) as draft:
        draft.write_bytes((files("ohmnode.hil") / "templates" / "pico.py").read_bytes())


def reads_clock(policy: Policy, scenario: Scenario) -> bool:
    by_time = policy.decide is kansal or (policy.table_bytes and not reads_date(policy))
    return bool(scenario.training_traces) and bool(by_time or not policy.built_in)


def check_hardware(
    path: Path, scenario: Scenario, policy: Policy, unwired: Mapping[str, str]
) -> tuple[str, ...]:
    """Refuses a file with which the node cannot work. Returns warnings, as of missing sensors.

    `unwired` names the sensors that it has nothing to read for, each with the reason.
    """
    tree = parsed(path)
    names = set(_defined(tree, path))
    if "*" in names:
        return ()
    _check_essentials(names, path, scenario.plant)
    missing = {name: f"{path} has no {name}()" for name in ARGUMENTS if name not in names} | dict(unwired)
    warnings = [*_misspelt(tree, names, path), *_missing_sensors(missing, scenario, policy)]
    if scenario.board and scenario.board.chip == "esp32" and "deep_sleep" not in names:
        warnings.append(
            f"{path} has no deep_sleep(), but an ESP32 gets down to mcu.sleep_power only in deep sleep. "
            "In light sleep it draws about 0.8 mA. Define it as the template shows."
        )
    if "SOLAR_OFFSET_S" in names and reads_clock(policy, scenario) and solar_offset_s(scenario) is None:
        warnings.append(NO_SITE)
    return tuple(warnings)


def retention_warnings(scenario: Scenario, policy: Policy) -> list[str]:
    """For a `memory` that is larger than usual, unless the chip is known to have room for it."""
    floats = policy.memory_floats
    if floats <= MEMORY_FLOATS or (scenario.board and scenario.board.chip == "esp32"):
        return []
    room = (4 * len(RP2040_SCRATCH) - HEAD_BYTES - mask_bytes(floats)) // 4
    return [
        f"`{policy.name}` has {floats} floats of memory, and an RP2040 cannot retain so much through deep "
        f"sleep: at most {room} that are not zero. With more it uses light sleep, so nothing is lost. "
        "An ESP32 retains them all."
    ]


def _check_essentials(names: set[str], path: Path, plant: Plant) -> None:
    for name in ("send",) if plant.radio.has_packets else ("charge", "transmit"):
        if name not in names:
            signature = f"{name}({', '.join(ARGUMENTS[name])})"
            raise InputError(f"{path} must define {signature} for this scenario's radio. {TEMPLATE_HINT}")
    if not names & {"battery_v", "battery_j"}:
        raise InputError(f"{path} must define battery_v() or battery_j(). {TEMPLATE_HINT}")
    if "battery_j" not in names and not plant.storage.voltage_varies:
        raise InputError(
            f"{path} gives battery_v(), but this scenario's voltage does not tell the level. "
            'Set battery.ocv to the voltages from empty to full, such as ["3.3 V", "3.7 V", "4.2 V"], '
            "or battery.capacitance; or define battery_j()."
        )


def _misspelt(tree: ast.Module, names: set[str], path: Path) -> Iterator[str]:
    """Warnings for unused functions whose names are close to one that the node would call."""
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    absent = [name for name in ARGUMENTS if name not in names]
    for function in tree.body:
        if isinstance(function, ast.FunctionDef) and function.name not in {*ARGUMENTS, *used}:
            for meant in get_close_matches(function.name.lower(), absent, 1, SIMILARITY):
                place = f"{path}, line {function.lineno}"
                yield f"{place}: nothing calls {function.name}(). Did you mean {meant}()?"


def _missing_sensors(missing: Mapping[str, str], scenario: Scenario, policy: Policy) -> Iterator[str]:
    if policy.decide in (fixed, threshold, ladder):  # they read the battery at most
        return
    plant = scenario.plant
    fades = scenario.channel.rayleigh or scenario.channel.gains is not None
    expected = {
        "harvest_w": (
            plant.sensors.sees_harvest,
            "the policy will see no harvest. Plan with sensors.harvest = false",
        ),
        "gain": (
            plant.sensors.sees_channel and fades,
            "the policy will see h = 1. Plan with channel.known = false",
        ),
        "air_c": (bool(without_air := _without_air(plant)), without_air),
        "time_of_day_s": (reads_clock(policy, scenario), "each power-up will count as midnight"),
    }
    for name, (wanted, what) in expected.items():
        if wanted and name in missing:
            yield f"{missing[name]}, so {what}."


def _without_air(plant: Plant) -> str:
    """What goes wrong with no thermometer; empty if nothing does."""
    if plant.charger.min_charge_c > -math.inf:
        return "the policy will count on charging in a frost"
    if plant.charger.max_charge_c < math.inf:
        return "the policy will count on charging in the heat"
    if plant.storage.cold_factor != 1.0:
        return "the policy will not know that the cell sags more in the cold"
    return "the policy will take the charger's voltage at 20 °C" if plant.charger.limit_v_per_k else ""


def _defined(node: ast.AST, path: Path) -> Iterator[str]:
    """The names that a module binds."""
    if isinstance(node, ast.FunctionDef):
        _check_arguments(node, path)
        yield node.name
    elif isinstance(node, ast.AsyncFunctionDef) and node.name in ARGUMENTS:
        raise InputError(
            f"{path}, line {node.lineno}: the node does not await {node.name}(). Remove `async`."
        )
    elif isinstance(node, ast.alias):
        yield node.asname or node.name
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif not isinstance(node, ast.ClassDef | ast.AsyncFunctionDef):
        for child in ast.iter_child_nodes(node):
            yield from _defined(child, path)


def _check_arguments(function: ast.FunctionDef, path: Path) -> None:
    if function.name not in ARGUMENTS or function.decorator_list:
        return
    given, takes = (*ARGUMENTS[function.name], *["payload"] * _has_payload(function)), function.args
    most = math.inf if takes.vararg else len(takes.args)
    if not len(takes.args) - len(takes.defaults) <= len(given) <= most:
        call = f"{function.name}({', '.join(given)})"
        also = " or send(mode, payload)" if call == "send(mode)" else ""
        raise InputError(f"{path}, line {function.lineno}: the node calls it as {call}{also}.")


def _has_payload(function: ast.FunctionDef) -> bool:
    names = [each.arg for each in function.args.args]
    required = len(names) - len(function.args.defaults)
    return function.name == "send" and names[1:2] == ["payload"] and required == 2


def takes_payload(path: Path) -> bool:
    """Whether the file's last `send` is `send(mode, payload)`."""
    functions = [node for node in _at_top(parsed(path)) if node.name == "send"]
    return bool(functions) and _has_payload(functions[-1])


def _at_top(node: ast.AST) -> Iterator[ast.FunctionDef]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            yield child
        elif not isinstance(child, ast.ClassDef):
            yield from _at_top(child)
