"""`ohmnode init`: an example scenario to edit."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ohmnode._cli.options import AsJson
from ohmnode._cli.terminal import print_json
from ohmnode.sim.scenario.examples import example_names, example_path, example_title
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import written_whole


def command(
    example: Annotated[
        str | None, typer.Argument(metavar="EXAMPLE", help="Leave it out to list the examples.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--out", metavar="FILE", help="Default: EXAMPLE.toml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a commented example scenario to edit."""
    if example is None:
        if output is not None:
            raise InputError(f"-o {output}: name the example to write, as in: ohmnode init lora -o {output}")
        _list_examples(as_json)
        return
    source = example_path(example.removesuffix(".toml"))
    path = output or Path(source.name)
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: it exists already. Choose another name with -o FILE, or add --force.")
    typed = str(path) if path.suffix or path.parent.parts else f"./{path}"
    typed = f'"{typed}"' if " " in typed else typed
    text = source.read_text(encoding="utf-8")
    if typed.isprintable():
        text = text.replace(f"ohmnode run {source.name}", f"ohmnode run {typed}")
    with written_whole(path) as draft:
        draft.write_text(text, encoding="utf-8")
    if as_json:
        print_json({"example": source.stem, "file": str(path)})
    else:
        print(f"Wrote {path}. Edit it, then: ohmnode run {typed}")


def _list_examples(as_json: bool) -> None:
    titles = {name: example_title(name) for name in example_names()}
    if as_json:
        print_json({"examples": [{"name": name, "title": title} for name, title in titles.items()]})
        return
    for name, title in titles.items():
        print(f"{name:<10}{title}")
    print("\nWrite one to edit with `ohmnode init NAME`, or run it as it is with `ohmnode run NAME`.")
