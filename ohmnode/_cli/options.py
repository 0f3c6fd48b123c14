"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ohmnode.sim.support.errors import InputError

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or an example that `ohmnode init` lists.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override one scenario key. May be repeated."),
]
Actual = Annotated[
    list[str] | None,
    typer.Option(
        "--actual",
        metavar="KEY=VALUE",
        help="Change the simulated node, but not the one that policies plan for. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Policies = Annotated[
    list[str] | None,
    typer.Option("--policy", metavar="A,B", help="Names or FILE.py:FUNCTION. Default: those that suit."),
]
OnePolicy = Annotated[str, typer.Option("--policy", metavar="NAME", help="A name or FILE.py:FUNCTION.")]
EngineName = Annotated[
    str | None,
    typer.Option("--engine", metavar="events|batch", help="simpy or numba. Default: the sooner to answer."),
]
ReportPath = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write a self-contained report.")
]


def overrides(settings: list[str] | None, actual: list[str] | None = None) -> dict[str, str]:
    """The keys and texts of `--set` and `--actual`, for `load`."""
    alone = {
        f"actual.{key.removeprefix('actual.')}": text for key, text in _pairs("--actual", actual).items()
    }
    return _pairs("--set", settings) | alone


def _pairs(flag: str, settings: list[str] | None) -> dict[str, str]:
    pairs = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f'{flag} {setting}: give KEY=VALUE, such as {flag} battery.resistance="10 ohm".')
        pairs[key.strip()] = value.strip()
    return pairs


def policy_names(policies: list[str] | None) -> list[str]:
    """The names in `--policy`, each once; empty if it was not given."""
    names = [name.strip() for listed in policies or [] for name in listed.split(",") if name.strip()]
    if policies and not names:
        raise InputError("--policy is empty. Give names such as --policy greedy,table.")
    return list(dict.fromkeys(names))
