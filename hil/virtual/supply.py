"""The virtual board on the power bus: it turns the board's events into the plant's load segments."""

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ohmnode.hil.virtual.config import Adc
from ohmnode.hil.virtual.events import is_event
from ohmnode.hil.virtual.log import INTERRUPTED, Log, Packet, Stop, Use
from ohmnode.hil.virtual.process import BoardProcess, Ended
from ohmnode.node import step
from ohmnode.node.board import Board
from ohmnode.node.events import BROWNOUT, NOTHING, RECOVERY
from ohmnode.node.loads import Loads
from ohmnode.node.objective import count_frame, frame_score
from ohmnode.node.parts.lora import sensitivity_dbm
from ohmnode.node.plant import Plant
from ohmnode.node.state import State
from ohmnode.sim.engines.power_bus import PowerBus

INSTANT_S = 1e-7
LEAST_OFF_S = 1.0  # also how closely the moment of a restart is found
OFF_AFTER_SAG_S = 60.0  # after a start that the store could not feed at all, which would repeat without end
NOT_MODELLED = re.compile(r"ImportError: no module named |AttributeError: the virtual board does not model ")
Note = Callable[[str, str], None]


def plant_under_board(plant: Plant, board: Board) -> Plant:
    """The board does all the waking, booting and switching of pins, so the plant does none of it."""
    loads = plant.loads
    always_w = [
        sum(
            load.power_w for load in board.loads if (load.name, load.when, load.pin) == (name, "always", None)
        )
        for name in loads.names
    ]
    bare = Loads(
        sleep_w=loads.sleep_w,
        active_w=math.inf,  # which picks the circuit solver, and is never drawn
        down_w=loads.down_w,
        restart_j=math.inf,
        names=loads.names,
        always_w=tuple(always_w),
    )
    return replace(plant, loads=bare)


class BoardOnBus:
    """The bus's `Segments`. The board is ahead of the plant, and its events wait here until their time."""

    def __init__(
        self, bus: PowerBus, process: BoardProcess, board: Board, adc: Adc, restart_j: float, log: Log
    ) -> None:
        self._bus, self._process, self._board, self._adc, self._log = bus, process, board, adc, log
        self._restart_j = restart_j
        self.note: Note | None = None  # is given the timeline's events
        self._events: deque[list[Any]] = deque()
        self._answer: object = 0  # to the board's last message: at first, the time at which it gets power
        self._draws: dict[str, tuple[float, Use, float, float]] = {}  # watts, and since when in two times
        self._mcu_side_w = self._radio_w = 0.0
        self._packet: tuple[float, Packet] | None = None
        self._frame_start_s = self._down_since_s = self._down_s = self._off_until_s = self._up_since_s = 0.0
        self._handlers: dict[str, Callable[..., None]] = {
            name.removeprefix("_on_").replace("_", " "): getattr(self, name)
            for name in vars(BoardOnBus)
            if name.startswith("_on_")
        }
        bus.listeners.append(self._hear)

    def stop(self, reason: str, detail: str = "") -> None:
        """The board sleeps through the rest of this frame, which is then the last."""
        if not self._log.stop:
            self._log.stop = Stop(self._now_s, reason, detail)
            self._drop_loads()
            self._mcu_side_w = self._bus.plant.loads.sleep_w

    def finish(self) -> None:
        self._drop_loads()
        self._log.end_line(self._now_s)

    def start(self, plant: Plant, state: State, number: int, inputs: step.Inputs) -> int:
        step.start(plant, state, number, inputs)
        _end_segment(state)
        state.radio.packets = 0
        self._frame_start_s, self._down_since_s, self._down_s = number * plant.frame_s, 0.0, 0.0
        if self._process.was_interrupted:  # a board that is down or asleep is not asked for long
            self.stop(INTERRUPTED)
        self._apply_loads(state)
        return NOTHING

    def next_segment(self, plant: Plant, state: State) -> int:
        frame = state.frame
        left_s = plant.frame_s - frame.elapsed_s
        if left_s <= INSTANT_S:
            self._end_frame(plant, state)
            return NOTHING
        if not state.loads.up:
            return self._while_down(plant, state, left_s)
        events, log = self._events, self._log
        while not log.stop:
            if not events:
                self._fetch()
                continue
            wait_s = events[0][0] * 1e-6 - self._frame_start_s - frame.elapsed_s
            if wait_s > INSTANT_S:
                left_s = min(wait_s, left_s)
                break
            _, kind, *details = events.popleft()
            self._handlers[kind](*details)
        self._apply_loads(state)
        frame.segment_left_s = left_s
        return NOTHING

    @property
    def _now_s(self) -> float:
        return self._frame_start_s + self._bus.state.frame.elapsed_s

    def _fetch(self) -> None:
        try:
            events = self._process.exchange(self._answer)
            if not all(map(is_event, events)):
                raise Ended("its line to the simulator was garbled")
            self._events.extend(events)
        except Ended as ended:
            reason = "makes no call" if self._process.was_stuck else "crashed"
            self.stop(INTERRUPTED if self._process.was_interrupted else reason, str(ended))

    def _apply_loads(self, state: State) -> None:
        state.loads.board_w, state.radio.packet_w = self._mcu_side_w, self._radio_w

    def _while_down(self, plant: Plant, state: State, left_s: float) -> int:
        frame, missing_j = state.frame, self._restart_j - state.storage.level_j
        wait_s = self._off_until_s - self._now_s
        if missing_j <= 0.0 and wait_s <= INSTANT_S and not self._log.stop:
            state.loads.up, self._up_since_s = True, self._now_s
            self._down_s += frame.elapsed_s - self._down_since_s
            self._answer = math.ceil(1e6 * self._now_s)
            return RECOVERY
        # The store can gain no more than the panel gives, so this cannot overshoot by much.
        gain_w = state.charger.panel_w * state.storage.per_health
        charging_s = missing_j / gain_w if gain_w else math.inf if missing_j > 0.0 else 0.0
        wait_s = max(wait_s, min(charging_s, frame.slice_left_s), LEAST_OFF_S * (missing_j > 0.0))
        frame.segment_left_s = left_s if self._log.stop else min(wait_s, left_s)
        return NOTHING

    def _hear(self, event: int) -> None:
        if event == BROWNOUT:
            _end_segment(self._bus.state)
            self._down_since_s = self._bus.state.frame.elapsed_s
            at_once = self._now_s - self._up_since_s < 1e-3
            self._off_until_s = self._now_s + (OFF_AFTER_SAG_S if at_once else LEAST_OFF_S)
            self._events.clear()
            self._drop_loads()
            self._log.reset("brownout")
            self._log.end_line(self._now_s)

    def _drop_loads(self) -> None:
        self._end_packet(arrives=False)
        for source in list(self._draws):
            self._book(source)
        self._mcu_side_w = self._radio_w = 0.0

    def _end_frame(self, plant: Plant, state: State) -> None:
        frame, radio = state.frame, state.radio
        frame.down_s = self._down_s + (0.0 if state.loads.up else plant.frame_s - self._down_since_s)
        state.ledger.transmitted_j += radio.transmit_j
        state.ledger.circuit_j += radio.drawn_j - radio.transmit_j
        score = frame_score(plant.radio, radio, frame.gain, plant.frame_s, state.loads.up)
        score = float(state.loads.up) if plant.radio.absent else score
        count_frame(state.service, score, radio.delivered, frame.down_s)
        frame.ended = True

    def _book(self, source: str) -> None:
        """The plant counts the seconds for which the loads got their full power."""
        watts, use, since_s, served_s = self._draws.pop(source)
        use.seconds += self._now_s - since_s
        use.energy_j += watts * (self._bus.state.loads.always_s - served_s)

    def _end_packet(self, arrives: bool) -> None:
        if not self._packet:
            return
        (start_s, packet), self._packet = self._packet, None
        state, seconds, figures = self._bus.state, self._now_s - start_s, self._board.radio
        assert figures
        self._log.on_air(start_s, seconds)
        state.service.airtime_s += seconds
        state.radio.transmit_s += seconds
        state.radio.transmit_j += min(1e-3 * 10 ** (packet.output_dbm / 10), self._radio_w) * seconds
        if arrives:
            least_dbm = sensitivity_dbm(packet.spreading_factor, packet.bandwidth_hz, figures.noise_figure_db)
            needed_gain = 10 ** (round(least_dbm + figures.path_loss_db - packet.output_dbm, 9) / 10)
            is_heard = state.frame.gain >= needed_gain
            state.radio.packets += 1
            state.radio.delivered += is_heard
            state.radio.mode = self._mode_of(packet)
            self._log.sent[packet] += 1
            self._log.lost[packet] += not is_heard

    def _mode_of(self, packet: Packet) -> int:
        name = f"SF{packet.spreading_factor} {packet.output_dbm:.3g} dBm"
        return next((at for at, mode in enumerate(self._bus.plant.radio.modes) if mode.name == name), -1)

    def _noted(self, event: str, detail: str = "") -> None:
        if self.note:
            self.note(event, detail)

    # The board's events.

    def _on_draw(self, source: str, doing: str, watts: float) -> None:
        draws = self._draws
        if source in draws:
            self._book(source)
        use = self._log.use(source, doing)
        use.times += 1
        draws[source] = watts, use, self._now_s, self._bus.state.loads.always_s
        if source == "radio":
            self._radio_w = watts
        else:
            self._mcu_side_w = sum([draw[0] for name, draw in draws.items() if name != "radio"])
        if self.note:
            name = source.partition("\t")[0]
            self.note("load", f"{name} {doing}: {watts:.6g} W")

    def _on_sync(self) -> None:
        self._answer = []

    def _on_read(self) -> None:
        self._apply_loads(self._bus.state)
        self._answer = self._adc.readings(self._bus.state)

    def _on_print(self, text: str) -> None:
        self._log.printed(self._now_s, text)

    def _on_reset(self, cause: str) -> None:
        self._log.reset(cause)
        self._log.end_line(self._now_s)
        self._noted("reset", cause)

    def _on_bitten(self, traceback: str) -> None:
        self._log.bitten = self._log.bitten or Stop(self._now_s, "watchdog", traceback)

    def _on_on_air(self, output_dbm: float, spreading_factor: int, bandwidth_hz: float, payload: str) -> None:
        self._packet = self._now_s, Packet(output_dbm, spreading_factor, bandwidth_hz)
        self._noted("transmit", f"SF{spreading_factor} {output_dbm:g} dBm: {payload}")

    def _on_sent(self) -> None:
        self._end_packet(arrives=True)

    def _on_off_air(self) -> None:
        self._log.cut_short += self._packet is not None
        self._end_packet(arrives=False)

    def _on_raised(self, where: str, traceback: str) -> None:
        raised = self._log.raised(self._now_s, where, traceback)
        self._noted("exception", raised.error)
        if NOT_MODELLED.match(raised.error):
            self.stop("not modelled", raised.traceback)
        elif where == "program":
            self._log.ended(self._now_s, "dies", raised.traceback)

    def _on_ended(self, how: str) -> None:
        self._log.ended(self._now_s, how)
        self._noted("end", how)

    def _on_note(self, kind: str, detail: object) -> None:
        if len(self._log.notes) < 100:
            self._log.notes.setdefault((kind, detail), self._now_s)

    def _on_stop(self, reason: str, detail: str) -> None:
        self.stop(reason, detail)


def _end_segment(state: State) -> None:
    """The step planned one up to the frame's end. The board plans its own, and another always follows."""
    state.frame.segment_left_s, state.frame.segments_begun, state.frame.segments = 0.0, 0, 1
