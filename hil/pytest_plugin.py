"""The `ohmnode_hil` fixture. pytest loads this in every project, so all else is imported on first use."""

import os
import shutil
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ohmnode.hil.check.loop import Outcome
    from ohmnode.sim.policy.policy import Decide
    from ohmnode.sim.scenario.scenario import Scenario


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ohmnode", "hardware in the loop")
    group.addoption("--ohmnode-port", metavar="PORT", help="A board for the ohmnode_hil fixture.")
    group.addoption("--ohmnode-flash", action="store_true", help="Flash that board before each check.")
    group.addoption("--ohmnode-spawn", metavar="COMMAND", help="A local MicroPython instead of a board.")


@pytest.fixture
def ohmnode_hil(pytestconfig: pytest.Config) -> Callable[..., "Outcome"]:
    """ohmnode_hil(scenario, policy, overrides=None, frames=None) lets a board decide each frame.

    It fails the test on a mismatch or a lost board, and otherwise returns the outcome.
    """
    port, command = pytestconfig.getoption("ohmnode_port"), pytestconfig.getoption("ohmnode_spawn")
    if port and command:
        pytest.fail("Give --ohmnode-port or --ohmnode-spawn, not both.", pytrace=False)
    command = command or os.environ.get("OHMNODE_MICROPYTHON") or shutil.which("micropython")
    if not (port or command):
        pytest.skip("no board: give --ohmnode-port or --ohmnode-spawn, or put `micropython` on PATH")

    def check(
        scenario: "Scenario | str | os.PathLike[str]",
        policy: "str | Decide",
        overrides: Mapping[str, Any] | None = None,
        frames: int | None = None,
    ) -> "Outcome":
        from ohmnode.hil.check.loop import STOPPED, run_hil
        from ohmnode.sim.support.errors import InputError

        try:
            loaded = _loaded(scenario, overrides)
            if port:
                outcome = _on_port(loaded, policy, port, pytestconfig.getoption("ohmnode_flash"), frames)
            else:
                outcome = run_hil(loaded, policy, str(command), frames=frames)
        except InputError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if outcome.error == STOPPED:
            raise KeyboardInterrupt
        if outcome.mismatches:
            pytest.fail(f"{outcome.mismatches} mismatches. {outcome.first_mismatch}", pytrace=False)
        if outcome.error:
            pytest.fail(f"After {outcome.frames} frames: {outcome.error}", pytrace=False)
        return outcome

    return check


def _loaded(scenario: "Scenario | str | os.PathLike[str]", overrides: Mapping[str, Any] | None) -> "Scenario":
    from pathlib import Path

    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.scenario.scenario import Scenario
    from ohmnode.sim.support.errors import InputError

    if not isinstance(scenario, Scenario):
        return load(scenario if isinstance(scenario, str) else Path(scenario), overrides)
    if overrides:
        raise InputError("This scenario is loaded already: give the overrides to ohmnode.load.")
    return scenario


def _on_port(
    scenario: "Scenario", policy: "str | Decide", port: str, flash_first: bool, frames: int | None
) -> "Outcome":
    from ohmnode.hil.build.builder import build, plan_for_board
    from ohmnode.hil.check.loop import run_hil
    from ohmnode.hil.link.connection import held_at_repl, linked
    from ohmnode.hil.link.flash import flash

    if flash_first:
        with held_at_repl(port) as held:
            flash(build(scenario, plan_for_board(scenario, policy)), held)
    with linked(port) as link:
        return run_hil(scenario, policy, link, frames=frames)
