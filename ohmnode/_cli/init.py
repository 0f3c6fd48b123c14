"""`ohmnode init`: an example scenario to edit, or a made-up file to try the commands on."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from ohmnode._cli.options import AsJson
from ohmnode._cli.terminal import print_json
from ohmnode.sim.scenario.examples import example_names, example_path, example_title
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole

MADE_UP = {  # what each is, and what to do with it
    "years": ("Fifteen years of hourly weather.", "ohmnode risk soil --policy fixed --set harvest.trace={}"),
    "profile": ("The current of one wake, as a power profiler exports it.", "ohmnode trace {}"),
    "log": (
        "45 days of a node's voltage.",
        "ohmnode fit {node} {} --free mcu.sleep_power --free harvest.peak",
    ),
}
Node = Annotated[
    str | None,
    typer.Option(
        "--node", metavar="SCENARIO", help="For a log: the node. Default: soil, in the made-up years."
    ),
]
Policy = Annotated[
    str | None, typer.Option("--policy", metavar="NAME", help="For a log: its policy. Default: fixed.")
]


def command(
    example: Annotated[
        str | None,
        typer.Argument(metavar="EXAMPLE", help="Or years, profile or log. Leave it out for a list."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--out", metavar="FILE", help="Default: EXAMPLE.toml or .csv.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    node: Node = None,
    policy: Policy = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented example scenario to edit, or made-up data to try."""
    kind = (example or "").lower().removesuffix(".csv")
    if (node or policy) and kind != "log":
        raise InputError(
            "--node and --policy say whose log to make up, so they go with `ohmnode init log` alone."
        )
    if example is None:
        if output is not None:
            raise InputError(f"-o {output}: name the example to write, as in: ohmnode init lora -o {output}")
        _list_examples(as_json)
        return
    source = Path(f"{kind}.csv") if kind in MADE_UP else example_path(example.removesuffix(".toml"))
    path = output or Path(source.name)
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: it exists already. Choose another name with -o FILE, or add --force.")
    typed = str(path) if path.suffix or path.parent.parts else f"./{path}"
    typed = f'"{typed}"' if " " in typed else typed
    with written_whole(path) as draft:
        text = _made_up_text(kind, node, policy) if kind in MADE_UP else source.read_text(encoding="utf-8")
        if typed.isprintable():
            text = text.replace(f" {source.name}", f" {typed}")
        draft.write_text(text, encoding="utf-8")
    if as_json:
        print_json({"example": source.stem, "file": str(path)})
    elif kind in MADE_UP:
        step = MADE_UP[kind][1].format(typed, node=node or "soil --set harvest.trace=years.csv")
        print(f"Wrote {path}, which is made up. Try: {step}" + f" --policy {policy}" * bool(policy))
    else:
        print(f"Wrote {path}. Edit it, then: ohmnode run {typed}")


def _made_up_text(kind: str, node: str | None, policy: str | None) -> str:
    from ohmnode.sim.scenario.loading import load
    from ohmnode.sim.studies import made_up
    from ohmnode.sim.studies.fitting.fitter import plain_policy

    if kind != "log":
        return made_up.years_text() if kind == "years" else made_up.profile_text()
    with TemporaryDirectory() as folder:
        if node is None:
            (years := Path(folder, "years.csv")).write_text(made_up.years_text(), encoding="utf-8")
        scenario = load(node) if node else load("soil", {"harvest.trace": years})
        return made_up.log_text(scenario, policy or plain_policy(scenario))


def _list_examples(as_json: bool) -> None:
    titles = {name: example_title(name) for name in example_names()}
    files = {name: title for name, (title, _) in MADE_UP.items()}
    if as_json:
        lists = {"examples": titles, "made_up": files}
        print_json(
            {key: [{"name": name, "title": each[name]} for name in each] for key, each in lists.items()}
        )
        return
    for name, title in titles.items():
        print(f"{name:<10}{title}")
    print("\nWrite one to edit with `ohmnode init NAME`, or run it as it is with `ohmnode run NAME`.")
    print("To try the commands with no data of your own, it also writes these, which are made up:\n")
    for name, title in files.items():
        print(f"{name:<10}{title}")
