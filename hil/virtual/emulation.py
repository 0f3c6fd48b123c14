"""Runs a program on the virtual board, through a scenario's weather."""

import math
import signal
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import simpy

from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.link.spawn import command_words, takes_bytecode
from ohmnode.hil.virtual import findings
from ohmnode.hil.virtual.config import Adc, board_config
from ohmnode.hil.virtual.log import INTERRUPTED, Log
from ohmnode.hil.virtual.outcome import Emulation
from ohmnode.hil.virtual.process import board_process
from ohmnode.hil.virtual.program import Program, built_program, devices_source, users_program
from ohmnode.hil.virtual.supply import BoardOnBus, plant_under_board
from ohmnode.mpy_port.policies import periodic
from ohmnode.node.board import CHIPS, Board
from ohmnode.node.plant import boot_level_j
from ohmnode.node.state import State
from ohmnode.sim.engines.block import Block
from ohmnode.sim.engines.events import CHUNK_FRAMES, Recorder, inputs_of
from ohmnode.sim.engines.failure import find_failure
from ohmnode.sim.engines.live_node import LiveNode, Process
from ohmnode.sim.engines.power_bus import PowerBus
from ohmnode.sim.engines.simulation import result_of
from ohmnode.sim.engines.tally import Tally
from ohmnode.sim.inputs.sampling import Sampler
from ohmnode.sim.jit.numba_types import to_records
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.results.first_run import FirstRun
from ohmnode.sim.results.frame_log import FRAME, OnFrames
from ohmnode.sim.results.life import likely_frames
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.timeline import Events
from ohmnode.sim.results.warnings import run_warnings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either, quoted
from ohmnode.sim.support.progress import Progress, unreported

NO_COMPUTING = "Each call into `machine` or `time` took 50 µs, and other computing none."
TRY_SPAWN = "CPython is stricter about str and bytes than MicroPython. If the program is right, use --spawn."


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that a run depends on."""

    scenario: Scenario
    board: Board
    program: Program
    policy: Policy
    is_ours: bool  # whether the program is the firmware that `flash` writes
    words: Sequence[str]  # the command of a MicroPython, or none
    devices: tuple[str, str] | None
    processes: Sequence[Process]
    warnings: Sequence[str]


def set_up(
    scenario: Scenario,
    *,
    main: Path | None = None,
    policy: str | Decide | None = None,
    hardware: Path | None = None,
    libraries: Sequence[Path] = (),
    devices: Path | None = None,
    spawn: str | None = None,
    processes: Sequence[Process] = (),
    progress: Progress = unreported,
) -> Setup:
    """Refuses what cannot be emulated, and plans and builds the policy if there is one."""
    if (main is None) == (policy is None):
        raise InputError("Give --main FILE.py for a program of your own, or --policy NAME for ohmnode's.")
    if main and hardware:
        raise InputError("--hardware goes with --policy. A program of your own drives its hardware itself.")
    board, words = _board(scenario), command_words(spawn) if spawn is not None else []
    sources, warnings = devices_source(devices) if devices else None, []
    if scenario.runs > 1:
        warnings.append(f"runs is {scenario.runs:,}, and only the first was emulated.")
    if main:
        program = users_program(main, libraries)
        planned = Policy(name=program.name, decide=periodic.fixed, node=node_of(scenario))
    else:
        assert policy is not None
        planned = plan_for_board(scenario, policy, progress)
        made = build(
            scenario, planned, hardware, bool(words) and takes_bytecode(words), reference=not hardware
        )
        program = built_program(made, libraries)
        warnings += [*planned.warnings, *made.warnings]
    if (size := sum(map(len, program.files.values()))) > CHIPS[board.chip].flash_bytes:
        raise InputError(
            f"{program.name}: its {size:,} bytes of files do not fit in the {board.chip}'s flash."
        )
    return Setup(
        scenario=replace(scenario, runs=1),
        board=board,
        program=program,
        policy=planned,
        is_ours=not main,
        words=words,
        devices=sources,
        processes=processes,
        warnings=[*scenario.warnings, *warnings],
    )


def _board(scenario: Scenario) -> Board:
    radio, board = scenario.plant.radio, scenario.board
    if not (radio.absent or (board.radio if board else radio.has_packets)):
        raise InputError(
            f'{scenario.name}: the virtual board\'s radio is an SX1262. Set radio.part = "sx1262", '
            "or leave out [radio] and [channel]."
        )
    if board is None:
        raise InputError(
            f"{scenario.name}: it names no chip. Set board.chip to {either([*map(quoted, CHIPS)])}."
        )
    return board


def emulate(
    setup: Setup,
    *,
    on_frames: OnFrames | None = None,
    timeline: Events | None = None,
    on_line: Callable[[float, str], None] | None = None,
    stops_on_interrupt: bool = False,
    progress: Progress = unreported,
) -> Emulation:
    """`on_line` is given each line that the program prints, with its time.

    With `stops_on_interrupt`, Ctrl-C ends the run early instead of raising.
    """
    log, spool, start_s = Log(on_line), _Spool(on_frames), time.perf_counter()
    tally, runtime = _run(setup, log, spool.take, timeline, stops_on_interrupt, progress)
    wall_s = time.perf_counter() - start_s

    def again(on_frames: OnFrames | None, timeline: Events | None) -> float:
        return float(_run(setup, Log(), on_frames, timeline, False, unreported)[0].scores[0])

    policy, scenario = setup.policy, tally.scenario
    first = FirstRun(scenario, policy.name, float(tally.scores[0]), again, spool)
    failure = find_failure(tally, replace(policy, built_in=False), setup.processes, compiled=False)
    result = result_of(tally, policy, first, failure, "events", wall_s)
    result = replace(
        result, loads_j=_loads_j(result, log), warnings=() if log.stop else (*run_warnings(result),)
    )

    headline, is_bad_news = findings.headline(log, result, setup.board)
    return Emulation(
        result=result,
        verdict=headline,
        error=findings.stop_text(log),
        resets=log.resets,
        awake_share=log.awake_s / log.up_s if log.up_s else 0.0,
        costs=[cost._asdict() for cost in findings.costs(log, result, setup.board)],
        exceptions=[asdict(each) for each in log.exceptions.values()],
        warnings=[
            *dict.fromkeys([*findings.slips(log, result, setup.board), *setup.warnings, *result.warnings])
        ],
        notes=[*setup.program.notes, NO_COMPUTING, *[TRY_SPAWN] * (not setup.words and _type_error(log))],
        chip=setup.board.chip,
        runtime=runtime,
        is_bad_news=is_bad_news,
        was_interrupted=bool(log.stop and log.stop.reason == INTERRUPTED),
    )


def _run(
    setup: Setup,
    log: Log,
    on_frames: OnFrames | None,
    timeline: Events | None,
    stops_on_interrupt: bool,
    progress: Progress,
) -> tuple[Tally, str]:
    scenario, board = setup.scenario, setup.board
    block = Block(scenario, setup.policy, Sampler(scenario), range(1), on_frames, lambda _: None)
    block.plant = plant_under_board(block.plant, board)
    state = block.initial_state()
    state.sensors.voltage_offset_v = float(block.voltage_offsets_v[0])
    bus = PowerBus(simpy.Environment(0.0), block.plant, state, shared=bool(setup.processes))
    recorder, frames, task = Recorder(block, 0), likely_frames(scenario), f"emulating {setup.program.name}"
    config = board_config(scenario, board, setup.program, setup.devices, setup.is_ours)
    adc = Adc(board, block.plant, scenario.seed)
    restart_j = math.inf if scenario.until_down else boot_level_j(scenario.plant)

    def frame_ended(state: State) -> bool:
        if state.frame.number % 8 == 0:
            progress(task, min(state.frame.number / frames, 1.0))
        return recorder.frame_ended(state, is_last=log.stop is not None)

    with board_process(setup.words, setup.program, config) as (process, runtime):
        on_bus = BoardOnBus(bus, process, board, adc, restart_j, log)
        running = bus.start(inputs_of(block.chunks(CHUNK_FRAMES), 0), lambda *_: None, frame_ended, on_bus)
        if setup.processes or timeline is not None:
            node = LiveNode(bus, timeline)
            node.start(setup.processes)
            on_bus.note = node.note if timeline is not None else None
        with _on_interrupt(process.interrupt if stops_on_interrupt else None):
            bus.env.run(running)
        on_bus.finish()
    tally = Tally(scenario)
    tally.add(block, to_records([bus.state], State))
    return tally, runtime


def _type_error(log: Log) -> bool:
    return any(each.error.startswith("TypeError") for each in log.exceptions.values())


def _loads_j(result: Result, log: Log) -> dict[str, float]:
    loads_j = dict(result.loads_j)
    for (source, _), use in log.uses.items():
        if (name := findings.load_name(source)) is not None:
            loads_j[name] = loads_j.get(name, 0.0) + use.energy_j
    return loads_j


@contextmanager
def _on_interrupt(action: Callable[[], None] | None) -> Iterator[None]:
    """An exception could land in the middle of a step, and leave no state to report."""
    if action is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {each: signal.signal(each, lambda *_: action()) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


class _Spool:
    """The frames of the run, in a temporary file."""

    def __init__(self, on_frames: OnFrames | None) -> None:
        self._file, self._on_frames = tempfile.TemporaryFile(), on_frames  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def take(self, frames: Any) -> None:
        self._file.write(frames.tobytes())
        if self._on_frames:
            self._on_frames(frames)

    def __iter__(self) -> Iterator[Any]:
        self._file.seek(0)
        while data := self._file.read(CHUNK_FRAMES * FRAME.itemsize):
            yield np.frombuffer(data, FRAME)
