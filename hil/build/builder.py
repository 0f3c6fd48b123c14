"""Turns a planned policy into exactly the files that go on a board."""

import inspect
import json
import re
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

import mpy_cross

from ohmnode import __version__, mpy_port
from ohmnode.hil.build import facts
from ohmnode.hil.build.hardware import (
    check_hardware,
    reads_clock,
    retention_warnings,
    takes_payload,
)
from ohmnode.hil.build.imports import EVERY_BOARD, FOR_HARDWARE, Needs, board_text, needs_of, source_of
from ohmnode.hil.build.package import package_sources
from ohmnode.hil.build.reference import HARDWARE, board_facts, check_reference, unwired_sensors, wiring_notes
from ohmnode.hil.build.settings import config_module, settings_module
from ohmnode.mpy_port.firmware import drivers, loader, wire
from ohmnode.mpy_port.firmware.installer import HOME, MAIN, MANIFEST
from ohmnode.sim.planning.catalogue import CATALOGUE, check_policy, plan
from ohmnode.sim.planning.dp.seasonal import missing_season_notes, reads_date
from ohmnode.sim.planning.parameters import check_parameters
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.cache import code_digest
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

USERS_MODULE = "ohmnode_policy"
MANIFEST_FORMAT = 1
COMPILE_TIMEOUT_S = 60


@dataclass(frozen=True)
class Build:
    policy: str
    fingerprint: str  # of what takes part in a decision, so a hardware file does not change it
    contents: Mapping[str, bytes]  # by path on the board
    modules: tuple[str, ...]  # that the user's files expect the board to have
    wanted_modules: frozenset[str]  # with those that they can do without
    names: Mapping[str, str]  # what tracebacks call the user's files
    standalone: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]  # what whoever writes the drivers must know

    def manifest(self) -> dict[str, Any]:
        return {
            "format": MANIFEST_FORMAT,
            "ohmnode": __version__,
            "protocol": wire.VERSION,
            "policy": self.policy,
            "build": self.fingerprint,
            "runs_alone": self.standalone,
            "files": {
                path: {"bytes": len(data), "sha256": sha256(data).hexdigest()}
                for path, data in sorted(self.contents.items())
            },
        }

    @property
    def files(self) -> dict[str, bytes]:
        """The contents and their manifest."""
        return {**self.contents, MANIFEST: json.dumps(self.manifest(), indent=1).encode() + b"\n"}

    @property
    def total_bytes(self) -> int:
        return sum(map(len, self.files.values()))


@dataclass(frozen=True)
class _Source:
    text: str
    name: str  # what a traceback on the board calls it
    line_numbers: bool = True  # they take heap, so only the user's files keep them


def release_id() -> str:
    """Differs between any two releases of ohmnode that may build or plan differently."""
    return code_digest()[:6]


def plan_for_board(scenario: Scenario, policy: str | Decide, progress: Progress = unreported) -> Policy:
    """Like `plan`, but it first refuses a policy that no board can run."""
    if scenario.plant.radio.absent:
        raise InputError(
            f"{scenario.name} has no radio, so a board would have nothing to decide. Add [radio] to it."
        )
    if isinstance(policy, str) and policy in CATALOGUE and CATALOGUE[policy].off_board:
        able = ", ".join(name for name, entry in CATALOGUE.items() if not entry.off_board)
        raise InputError(
            f"`{policy}` cannot run on a board: {CATALOGUE[policy].off_board}. "
            f"These can: {able}, and FILE.py:FUNCTION."
        )
    check_policy(policy, scenario)
    planned = plan(scenario, policy, progress)
    check_parameters(scenario, {planned.name: planned.parameters})
    return planned


def build(
    scenario: Scenario,
    policy: Policy,
    hardware: Path | None = None,
    bytecode: bool = True,
    reference: bool = False,
) -> Build:
    """With `reference`, the hardware file is ours. Without `bytecode` the modules stay source."""
    scenario, (module, function, users_file) = scenario.planned_for, _origin(policy)
    name = f"{users_file.name}:{function}" if users_file else policy.name
    sources = _port_sources("__init__", "start", *([] if users_file else [module.partition(".")[2]]))
    modules: set[str] = set()
    optional: set[str] = set()
    if users_file:
        needs = needs_of([users_file], users_file.parent, EVERY_BOARD)
        modules |= needs.modules
        sources |= _users_sources(users_file, needs, "policy", USERS_MODULE)

    table = bytes(policy.node.table)  # type: ignore[call-overload]
    deciding = _compiled(sources, bytecode) | ({loader.TABLE: table} if table else {})
    hashed = (*sorted(deciding), "settings.mpy" if bytecode else "settings.py")
    constants = {
        "RELEASE": release_id(),
        "POLICY": name,
        "MODULE": module,
        "FUNCTION": function,
        "FILES": "|".join(hashed),
        "FLOATS": policy.memory_floats,
    }
    given = {
        each: value
        for each, value in policy.parameters.items()
        if users_file and each in scenario.rules.parameters
    }
    settings = settings_module(
        policy.node, {**constants, "TABLE_SHA256": table and _sha256([table]).encode()}, given
    )
    deciding |= _compiled({"settings.py": _Source(settings, "settings.py")}, bytecode)

    warnings = check_reference(scenario) if reference else []
    hardware, unwired = (HARDWARE, unwired_sensors(scenario)) if reference else (hardware, {})
    warnings += check_hardware(hardware, scenario, policy, unwired) if hardware else ()
    warnings += retention_warnings(scenario, policy)
    standalone = _standalone_sources(scenario, hardware, sources, modules, optional) if hardware else {}
    standalone_files = _compiled(standalone, bytecode)
    contents = {f"{HOME}/{path}": data for path, data in (deciding | standalone_files).items()}
    contents[MAIN] = source_of(Path(str(files("ohmnode.hil") / "templates" / MAIN))).encode()
    fingerprint = _sha256(deciding[path] for path in hashed)[: loader.DIGITS]
    notes = [facts.modes_note(scenario)] if scenario.plant.radio.has_packets else []
    notes += missing_season_notes(policy)
    if reference and scenario.board:
        notes += wiring_notes(scenario.board)
    elif hardware and reads_clock(policy, scenario):
        notes.append(facts.clock_note(scenario))
    if hardware and reads_date(policy):
        notes.append(facts.DATE_NOTE)
    return Build(
        policy=name,
        fingerprint=fingerprint,
        contents=contents,
        modules=tuple(sorted(modules)),
        wanted_modules=frozenset(modules | optional),
        names={f"{HOME}/{path}": each.name for path, each in (sources | standalone).items()},
        standalone=hardware is not None,
        warnings=tuple(warnings),
        notes=tuple(notes),
    )


def _sha256(parts: Iterable[bytes]) -> str:
    return sha256(b"".join(parts)).hexdigest()


def _origin(policy: Policy) -> tuple[str, str, Path | None]:
    """The policy's module and function on the board, and its file if it is the user's."""
    decide = policy.function or policy.decide
    if policy.source:
        return USERS_MODULE, policy.name.rpartition(":")[2], policy.source
    if inspect.isfunction(decide) and decide.__globals__.get(decide.__name__) is decide:
        file = Path(decide.__code__.co_filename)
        if decide.__module__.startswith(f"{mpy_port.__name__}."):
            return f"{HOME}.{file.stem}", decide.__name__, None
        if file.is_file() and not policy.built_in:
            return USERS_MODULE, decide.__name__, file.resolve()
    raise InputError(
        f"`{policy.name}` cannot run on a board. Give a function of a file, as FILE.py:FUNCTION."
    )


def _port_sources(*modules: str) -> dict[str, _Source]:
    texts = package_sources(modules)
    return {name: _Source(text, name, line_numbers=False) for name, text in texts.items()}


def _users_sources(file: Path, needs: Needs, folder: str, module: str) -> dict[str, _Source]:
    """The file gets a name of ours, so that whatever it is called, it hides no other module."""
    sources = {f"{folder}/{name}": _Source(board_text(path), name) for name, path in needs.files.items()}
    return sources | {f"{folder}/{module}.py": _Source(board_text(file), file.name)}


def _standalone_sources(
    scenario: Scenario, hardware: Path, shipped: Mapping[str, _Source], modules: set[str], optional: set[str]
) -> dict[str, _Source]:
    sources = {name: source for name, source in _port_sources("standalone").items() if name not in shipped}
    sources["config.py"] = _Source(config_module(scenario, takes_payload(hardware)), "config.py")
    needs = needs_of([hardware], hardware.parent, FOR_HARDWARE)
    modules |= needs.modules
    optional |= needs.optional
    if needs.facts:
        sources[f"hardware/{facts.MODULE}.py"] = _Source(
            facts.facts_module(scenario, board_facts(scenario)), f"{facts.MODULE}.py"
        )
    for path, source in _users_sources(hardware, needs, "hardware", drivers.MODULE).items():
        if shipped.get("policy" + path.removeprefix("hardware"), source) != source:
            raise InputError(
                f"The policy and {hardware} import two different files called {source.name}, "
                "and a board can hold only one. Rename either."
            )
        sources[path] = source
    return sources


def _compiled(sources: Mapping[str, _Source], bytecode: bool) -> dict[str, bytes]:
    compiled = {}
    for path, source in sources.items():
        code = _bytecode(source) if bytecode else None
        compiled[path if code is None else path.removesuffix("py") + "mpy"] = code or source.text.encode()
    return compiled


def _bytecode(source: _Source) -> bytes | None:
    """None for a module with machine code in it, which the board must compile for its own processor."""
    with tempfile.TemporaryDirectory(prefix="ohmnode-") as folder:
        Path(folder, "in.py").write_bytes(source.text.encode())
        arguments = ("-O0" if source.line_numbers else "-O3", "-s", source.name, "-o", "out.mpy", "in.py")
        compiler = mpy_cross.run(*arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = compiler.communicate(timeout=COMPILE_TIMEOUT_S)[0].decode(errors="replace").strip()
        if compiler.returncode == 0:
            return Path(folder, "out.mpy").read_bytes()
    if "invalid arch" in said:
        return None
    line = re.search(r", line \d+", said)
    reason = said.rpartition("\n")[2]
    raise InputError(f"{source.name}{line[0] if line else ''}: MicroPython cannot compile it: {reason}.")
