"""Words what the virtual board did: why a run stopped, what costs most, and what looks like a slip."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ohmnode.hil.build.imports import INSTALLED
from ohmnode.hil.virtual.log import HOUR_S, INTERRUPTED, Log, Use
from ohmnode.node.board import CHIPS, Board
from ohmnode.sim.results.metrics import span_text
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import is_bad_news, joined, verdict, when
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import either, human, human_duration, quoted

MUCH = 0.25  # of the time up
LONGER = 3.0  # times a load's own duration
LEAST_PICO_SLEEP_W = 1e-3
LOOP = 3  # watchdog resets in a row

STOPS = {
    "makes no call": "The program loops{at} with no call into `machine` or `time`, so no time passes. "
    "Put `time.sleep_ms(1)` or `machine.idle()` in the loop.",
    "never rests": "The program works without a pause{at}, which would take too long to emulate. "
    "Let the loop sleep.",
    "prints without end": "The program prints without end{at}: over 100,000 times or 10 MB in an hour.",
    "flash full": "The program keeps writing to a flash that is full{at}.",
    "swallows resets": "The program catches the board's reset{at}, as no real one can. "
    "Use `except Exception:`, and no `continue` or `return` under `finally:`.",
    "not LoRa": "The program sends{at} with a packet type other than LoRa, which is not modelled.",
    "bad modulation": "The program gave the radio's SetModulationParams {detail}, which is no LoRa setting.",
    "bytecode": "The program imports {detail}, which is bytecode. Give its source, or use --spawn.",
    "device": "A device of --devices failed{at}: {last}",
    "no devices": "{detail} holds no subclass of Device with an i2c_address, a spi_select, a uart or pins.",
    "crashed": "The interpreter ended by itself. {detail}",
    INTERRUPTED: "It was interrupted.",
}
NOTES = {
    "hang": "The program hangs{at} {when}: it polls for over a minute with nothing changing.",
    "counted loop": "A loop that ends{at} was skipped ahead as a wait, but it counts its turns, so its "
    "time is overstated. Give it a deadline by `time.ticks_ms()` in place of the count.",
    "waits for input": "The program waits for input{at} {when}, and nobody types.",
    "sleeps for good": "The program sleeps with no time{at} {when}, and nothing wakes it.",
    "flash full": "The flash is full {when}, and writing fails with ENOSPC.",
    "radio busy": "The program sends the radio a command{at} while BUSY is high. It was obeyed, but a real "
    "SX1262 would miss it.",
    "nothing on SPI": "The program uses SPI{at} with no device selected. Check board.radio_cs.",
    "nothing on I2C": "Nothing answers at I²C address {detail}. Give it a class in --devices.",
    "nothing on the ADC": "The ADC on pin {detail} reads 0, as [board] wires nothing to it. "
    "That is harmless for a sensor; if it reads the cell, set board.battery_pin.",
    "does without": "The program catches the error of importing `{detail}`, which is not modelled, so what "
    "a real board would spend on it is left out. Give a stand-in with --lib.",
    "wakes early": "A Pico W ends each sleep after 64 ms. A program has to sleep again until its time is up.",
    "ADC saturates": "The ADC on pin {detail} has more on it than its attenuation allows. It was read all "
    "the same, but a real ESP32 would saturate. Use ADC.ATTN_11DB.",
    "pin hold": "Pin {detail} is to be held, which is not modelled: it lets go in deep sleep.",
    "frequency": "`machine.freq` changes no draw here. Set mcu.active_power to the draw at that frequency.",
}


class Cost(NamedTuple):
    what: str
    energy_j: float  # from the regulator
    seconds: float
    share: float  # of all the loads' energy


def costs(log: Log, result: Result, board: Board) -> list[Cost]:
    """The dearest first."""
    up_s = result.uptime * result.scenario.duration_s
    merged: dict[str, tuple[float, float]] = {}
    for (source, doing), use in log.uses.items():
        energy_j, seconds = merged.get(what := _what(source, doing), (0.0, 0.0))
        merged[what] = energy_j + use.energy_j, seconds + use.seconds
    for name in {load.name for load in board.loads if (load.when, load.pin) == ("always", None)}:
        merged[f"the load {quoted(name)}"] = result.loads_j[name], up_s
    all_j = sum(energy_j for energy_j, _ in merged.values())
    found = [
        Cost(what, joules, seconds, joules / all_j) for what, (joules, seconds) in merged.items() if joules
    ]
    return sorted(found, key=lambda cost: -cost.energy_j)


def load_name(source: str) -> str | None:
    """Of a pin's load or a user's device."""
    return source.removeprefix("load ").partition("\t")[0] if source.startswith("load ") else None


def _what(source: str, doing: str) -> str:
    if (name := load_name(source)) is None:
        return f"the {'MCU' if source == 'mcu' else source} {doing}"
    return f"the load {quoted(name)}" + ("" if doing == "on" else f", {quoted(doing)[1:-1]}")


def headline(log: Log, result: Result, board: Board) -> tuple[str, bool]:
    """The verdict, and whether it is bad news. A slip that may explain bad news takes the weather's blame."""
    scenario = result.scenario
    ending = ending_text(log, scenario)
    if stop := stop_text(log):
        so_far = f"The figures are for the {scenario.frames:,} frame{'s' * (scenario.frames > 1)} so far."
        return joined(scenario, stop, ending, so_far), True
    sleeps_for_good = any(kind == "sleeps for good" for kind, _ in log.notes)
    is_bad = bool(ending or sleeps_for_good or is_bad_news(scenario, result.to_json()))
    slip = next(iter(wasteful_slips(log, result, board)), "") if is_bad else ""
    shown = replace(result, failure=None) if (slip or ending) and result.failure_cause != "sag" else result
    dearest = [
        f"What costs most is {cost.what}, with {cost.share:.0%} of the loads' energy."
        for cost in costs(log, result, board)[:1]
    ]
    return " ".join(filter(None, [ending, verdict(scenario, {result.policy: shown}), slip, *dearest])), is_bad


def stop_text(log: Log) -> str | None:
    """Why the run ended early."""
    if not log.stop:
        return None
    _, reason, detail = log.stop
    last = _plain(detail.strip().rpartition("\n")[2])
    if reason != "not modelled":
        why = STOPS[reason].format(at=_at(detail), detail=_plain(detail), last=last)
    elif module := re.search(r"no module named '([^'.]*)", last):
        why = (
            f"The program imports `{module[1]}`{_at(detail)}, which the virtual board does not have. "
            f"Put that module, or a stand-in {module[1]}.py, in a folder, and give the folder with --lib."
        )
    else:
        why = f"The program uses `{last.rpartition(' ')[2]}`{_at(detail)}, which is not modelled."
    if reason == "not modelled" and module and module[1] in INSTALLED:
        why += " For micropython-lib's, give its folders lora, lora-sx126x and lora-sync, each with --lib."
    if reason == "not modelled" and module and module[1] in ("asyncio", "uasyncio", "_thread"):
        why = f"The program imports `{module[1]}`{_at(detail)}. asyncio and threads are not modelled yet."
    return f"The run stopped after {span_text(log.stop.time_s)}. {why.strip()}"


def ending_text(log: Log, scenario: Scenario) -> str:
    """Empty for a program that never ended."""
    if not log.ending:
        return ""
    time_s, how, traceback = log.ending
    error = _plain(traceback.rpartition("\n")[2]).rstrip(": .")
    times = f", the first of {log.endings:,} times" if log.endings > 1 else ""
    cause = f" of {error}{_at(traceback)}" if traceback else ""
    return (
        f"The program {how} {_when(scenario, time_s)}{cause}{times}, and the board stays awake at the REPL."
    )


def wasteful_slips(log: Log, result: Result, board: Board) -> list[str]:
    """Those that may explain a brown-out or a silence, the likeliest first."""
    scenario = result.scenario
    for_good = [
        NOTES[kind].format(at=_at(str(detail)), when=_when(scenario, time_s))
        for (kind, detail), time_s in log.notes.items()
        if kind == "sleeps for good"
    ]
    return [
        *_exceptions(log, scenario),
        *for_good[:1],
        *_watchdog(log, scenario),
        *_left_on(log, result, board),
    ]


def slips(log: Log, result: Result, board: Board) -> list[str]:
    scenario = result.scenario
    found = [*wasteful_slips(log, result, board), *_radio(log, board)]
    kinds = {"sleeps for good"}
    for (kind, detail), time_s in log.notes.items():
        is_told = (kind in ("flash full", "does without") and log.stop) or (kind == "hang" and log.bitten)
        if not is_told and (
            kind not in kinds or (kind.startswith("nothing on") and kind != "nothing on SPI")
        ):
            found.append(NOTES[kind].format(at=_at(str(detail)), when=_when(scenario, time_s), detail=detail))
        kinds.add(kind)
    return [*found, *_assumptions(log, board)]


def _left_on(log: Log, result: Result, board: Board) -> Iterator[str]:
    up_s, asleep_s = log.up_s, log.up_s - log.awake_s
    standby = log.uses.get(("radio", "in standby"), Use())
    if asleep_s > MUCH * up_s and standby.seconds > up_s - asleep_s + MUCH * asleep_s:
        yield (
            f"The radio is left in standby while the board sleeps: {standby.seconds / up_s:.0%} of the time, "
            f"for {human(standby.energy_j, 'J')}. Put it to sleep after each packet, and at power-up."
        )
    for (name, pin), load in {(each.name, each.pin): each for each in board.loads}.items():
        use = log.uses.get((f"load {name}\t{pin}", "on"))
        if not use or load.when == "always":
            continue
        longest_s = max(each.seconds for each in board.loads if (each.name, each.pin) == (name, pin))
        if use.seconds / use.times > LONGER * longest_s and (longest_s or use.seconds > MUCH * up_s):
            yield (
                f"Pin {pin} is left high: the load {quoted(name)} is on for "
                f"{human_duration(use.seconds / use.times)} at a time, "
                f"and takes {human(use.energy_j, 'J')}. Drive the pin low when it is done."
            )
    if up_s > 60.0 and asleep_s < 0.5 * up_s and not (log.ending or log.bitten):
        yield (
            f"The MCU is awake {1 - asleep_s / up_s:.0%} of the time. `time.sleep` keeps it awake; "
            "`machine.lightsleep` and `deepsleep` do not."
        )


def _watchdog(log: Log, scenario: Scenario) -> Iterator[str]:
    if log.bitten and (count := log.resets["watchdog"]):
        in_a_row, first = log.most_bites_in_a_row, _when(scenario, log.bitten.time_s) + _at(log.bitten.detail)
        if in_a_row >= LOOP:
            yield f"Watchdog loop: it resets the board {in_a_row:,} times in a row, first {first}."
        else:
            times = "once," if count == 1 else f"{count:,} times, first"
            yield f"The watchdog resets the board {times} {first}."


def _radio(log: Log, board: Board) -> Iterator[str]:
    radio = board.radio
    if radio is None:
        return
    if log.busiest_hour_s > radio.duty_limit * HOUR_S * 1.001:
        yield (
            f"The airtime is over the limit: {100 * log.busiest_hour_s / HOUR_S:.3g}% in the busiest hour, "
            f"against radio.duty_limit of {100 * radio.duty_limit:.3g}%."
        )
    for packet, count in log.sent.most_common(3):
        if log.lost[packet] == count:
            yield (
                f"None of the {count:,} packets at SF{packet.spreading_factor} and {packet.output_dbm:g} dBm "
                f"arrives through channel.path_loss, {radio.path_loss_db:g} dB."
            )
    outputs_dbm = [packet.output_dbm for packet in log.sent]
    if outputs_dbm and radio.max_output_dbm is not None and max(outputs_dbm) > radio.max_output_dbm + 0.01:
        yield f"It sends at {max(outputs_dbm):g} dBm, above radio.max_output, {radio.max_output_dbm:g} dBm."
    least_dbm, most_dbm = radio.draws_w[0][0], radio.draws_w[-1][0]
    if unknown := sorted({dbm for dbm in outputs_dbm if not least_dbm - 0.5 <= dbm <= most_dbm + 0.5}):
        yield (
            f"It sends at {either([f'{dbm:g}' for dbm in unknown[:5]], 'and')} dBm, outside radio.currents, "
            "so the draw at the nearest output was taken. Add the real one."
        )
    if log.cut_short:
        yield f"{log.cut_short:,} packets are cut short by a command or a timeout. Wait for TxDone first."


def _exceptions(log: Log, scenario: Scenario) -> Iterator[str]:
    for raised in log.exceptions.values():
        if raised.where != "program":
            what = "An interrupt's handler" if raised.where == "handler" else f"On the board, {raised.where}"
            times = "once" if raised.count == 1 else f"{raised.count:,} times"
            yield (
                f"{what} fails {times}, first {_when(scenario, raised.time_s)}: "
                f"{_plain(raised.error)}{_at(raised.traceback)}."
            )


def _assumptions(log: Log, board: Board) -> Iterator[str]:
    title = CHIPS[board.chip].title
    if "mcu.active_power" in board.assumed:
        yield f"mcu.active_power is not given, so the {title}'s {human(board.active_w, 'W')} was taken."
    light_s = log.uses.get(("mcu", "in light sleep"), Use()).seconds
    if "mcu.light_sleep_power" in board.assumed and board.chip == "esp32" and light_s > log.awake_s:
        yield (
            "Light sleep was taken to draw mcu.sleep_power, but an ESP32 draws about 0.8 mA in it. "
            "Set mcu.light_sleep_power."
        )
    if board.chip != "esp32" and board.light_sleep_w < LEAST_PICO_SLEEP_W:
        yield (
            f"The scenario's sleep of {human(board.light_sleep_w, 'W')} was taken, but a {title} draws "
            'about 5 mW in light sleep. Set mcu.part = "pico" and leave out mcu.sleep_power, or measure it.'
        )
    if recorded := [quoted(each.name) for each in board.loads if each.is_recorded_wake]:
        yield (
            f"The profile {recorded[0]} is not played: the board wakes in board.start_time, "
            f"{human(board.start_s, 's')}, at mcu.active_power. Set those two to match it."
        )
    unswitched = [each for each in board.loads if each.pin is None and not each.is_recorded_wake]
    if unseen := [quoted(each.name) for each in unswitched if each.when != "always"]:
        names = either([*dict.fromkeys(unseen)], "and")
        yield f"With no `pin`, the program cannot switch {names} on, so that is left out. Give it its pin."


def _at(traceback: str) -> str:
    """The innermost place, as " at main.py, line 3"; empty if there is none."""
    places = re.findall(r'^ +File "(?!.*\.absent/)/?(.*)", line (\d+)', traceback, re.MULTILINE)
    return f" at {_plain(places[-1][0])}, line {places[-1][1]}" if places else ""


def _when(scenario: Scenario, time_s: float) -> str:
    return f"after {span_text(time_s)}" if time_s < HOUR_S else when(scenario, time_s)


def _plain(text: str) -> str:
    """A program's own words, without what could steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:300])
