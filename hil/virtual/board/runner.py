"""Runs the program, from reset to reset."""

import random
import sys

from . import link
from .chip import chip
from .clock import Reset, clock
from .device import Device
from .files import exists, flash
from .sx1262 import SX1262

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def main() -> None:
    config = link.receive()
    chip.configure(config)
    devices = config["devices"]
    if sys.implementation.name == "micropython":
        from . import on_micropython as runtime
    else:
        from . import on_cpython as runtime  # type: ignore[no-redef]
    runtime.install()
    chip.describe = runtime.describe
    clock.on_error = lambda error: _failed(error, "handler")
    if figures := config["radio"]:
        chip.makers.append(lambda: SX1262(figures))
    clock.now = link.exchange([(0, "hello", runtime.NAME)])
    if devices:
        chip.makers.extend(chip.ask(None, _devices_in, *devices))

    cause = "power"
    while True:
        try:
            try:
                _live(runtime, cause)
            except KeyboardInterrupt as interrupt:  # from the plant, which has heard nothing for a while
                clock.stop("makes no call", runtime.describe(interrupt))
        except Reset as reset:
            cause = clock.reset_cause
            if cause == "watchdog":
                clock.report("bitten", runtime.describe(reset))


def _live(runtime: "Any", cause: str) -> None:
    flash.restart()
    runtime.forget_modules()
    chip.start(cause)
    random.seed(chip.config["seed"] + clock.now & 0x3FFFFFFF)
    scope = runtime.new_scope()
    try:
        for path, name in chip.config["scripts"]:
            if exists(flash.real(path)):
                runtime.run_script(path, name, scope)
        ending = "ends"
    except SystemExit:
        ending = "exits"
    except Exception as error:
        scope.clear()  # it may have filled the memory
        _failed(error, "program")
        ending = ""
    clock.check_running()
    if ending:
        clock.report("ended", ending)
    chip.wait_for_ever("at the REPL")


def _failed(error: Exception, what: str) -> None:
    clock.check_running()
    text = chip.describe(error)
    clock.report("raised", what, text)
    chip.print(text)


def _devices_in(name: str, source: str) -> "list[Any]":
    scope: "dict[str, Any]" = {"__name__": "devices"}
    exec(compile(source, name, "exec"), scope)
    classes = [
        each for _, each in sorted(scope.items()) if isinstance(each, type) and issubclass(each, Device)
    ]
    wired = [each for each in classes if (each.i2c_address, each.spi_select, each.uart, each.pins) != UNWIRED]
    if not wired:
        clock.stop("no devices", name)
    return wired


UNWIRED = (None, None, None, ())
