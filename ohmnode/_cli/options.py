"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal, TypeVar

import typer

from ohmnode.sim.support.errors import InputError

Choice = TypeVar("Choice", bound=str)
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
Workers = Annotated[int | None, typer.Option("--workers", metavar="N", help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Do not resume: run again what was finished before.")]
Require = Annotated[
    list[str] | None,
    typer.Option(
        "--require",
        metavar='"METRIC>=X"',
        help='Such as "uptime>=99.9 %", "brownouts<=0" or "longest_silence_s<=6 h". May be repeated. '
        "For a risk, the default is no brown-out.",
    ),
]
StudiedPolicy = Annotated[
    str | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help="A built-in policy, or FILE.py:FUNCTION. Default: table; fixed where there is nothing to plan.",
    ),
]
ScenarioOut = Annotated[
    Path | None,
    typer.Option("-o", "--out", metavar="FILE.toml", help="Write the scenario with the fitted values."),
]
Tolerance = Annotated[
    list[str] | None,
    typer.Option(
        "--tolerance",
        metavar="KEY=SPREAD",
        help='Draw nodes within this of the key: "30 %", "3 dB" or "10..30 uA". May be repeated.',
    ),
]
Nodes = Annotated[
    int | None, typer.Option("--nodes", metavar="N", help="How many to draw. Default: 64; for a size, 16.")
]
Column = Annotated[
    str | None,
    typer.Option(
        "--column", metavar="NAME|N", help="A name, a number from 1, or one entity or station of several."
    ),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        "--timezone", metavar="ZONE", help="Of stamps that carry none: Europe/Berlin, UTC or +01:00."
    ),
]
Dates = Annotated[
    str | None, typer.Option("--dates", metavar="day-first|month-first", help="How to read 01/02/2024.")
]
Decimal = Annotated[str | None, typer.Option("--decimal", metavar=".|,", help="The decimal mark.")]


def overrides(settings: list[str] | None, actual: list[str] | None = None) -> dict[str, str]:
    """The keys and texts of `--set` and `--actual`, for `load`."""
    alone = {
        f"actual.{key.removeprefix('actual.')}": text for key, text in _pairs("--actual", actual).items()
    }
    return _pairs("--set", settings) | alone


def tolerances(given: list[str] | None) -> dict[str, str]:
    return _pairs("--tolerance", given, 'mcu.sleep_power="30 %"')


def one_of(text: str | None, flag: str, *choices: Choice) -> Choice | None:
    chosen = next((choice for choice in choices if choice == text), None)
    if text is not None and chosen is None:
        raise InputError(
            f'{flag} = "{text}" is not known. Give ' + " or ".join(f'"{c}"' for c in choices) + "."
        )
    return chosen


def date_order(text: str | None) -> Literal["day-first", "month-first"] | None:
    return one_of(text, "--dates", "day-first", "month-first")


def mark(text: str | None) -> Literal[".", ","] | None:
    return one_of(text, "--decimal", ".", ",")


def _pairs(
    flag: str, settings: list[str] | None, example: str = 'battery.resistance="10 ohm"'
) -> dict[str, str]:
    pairs = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {setting}: give KEY=VALUE, such as {flag} {example}.")
        pairs[key.strip()] = value.strip()
    return pairs


def policy_names(policies: list[str] | None) -> list[str]:
    """The names in `--policy`, each once; empty if it was not given."""
    names = [name.strip() for listed in policies or [] for name in listed.split(",") if name.strip()]
    if policies and not names:
        raise InputError("--policy is empty. Give names such as --policy greedy,table.")
    return list(dict.fromkeys(names))
