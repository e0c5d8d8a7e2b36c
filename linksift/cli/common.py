"""The flags that every command takes, and the two ways of printing an answer."""

import functools
import inspect
import json
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer

from linksift.cli.terminal import Terminal, printable
from linksift.collection import DEFAULT_FOLDER, Collection
from linksift.settings import SETTINGS_FILE, read_settings

Command = Callable[..., None]


def flag(name: str, kind: Any, help: str, *spellings: str, **details: Any) -> inspect.Parameter:
    """Describe an option once, for all the commands that share it. Its value is None unless it is given."""
    option = typer.Option(*(spellings or (f"--{name.replace('_', '-')}",)), help=help, **details)
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_COMMON = [
    flag(
        "collection",
        Path,
        f"The collection's folder.  [default: {DEFAULT_FOLDER}]",
        "-c",
        "--collection",
        metavar="DIR",
    ),
    flag("as_json", bool, "Print one JSON document and nothing else.", "--json"),
    flag("workers", int, "Cores to use.  [default: all]", metavar="N"),
    flag("debug", bool, "Show a traceback with an error."),
]


@dataclass(frozen=True)
class Call:
    site: Collection
    as_json: bool
    named_folder: bool

    def show(self, answer: Any, describe: Callable[[Any], list[str]]) -> None:
        if self.as_json:
            print(json.dumps(answer))
        else:
            typer.echo("\n".join(describe(answer)))

    def suggestion(self, words: str) -> str:
        """Spell out a command for the same collection."""
        folder = f" -c {shlex.quote(str(self.site.path))}" if self.named_folder else ""
        return printable(f"linksift {words}{folder}")


def command(*flags: inspect.Parameter) -> Callable[[Command], Command]:
    """Give a command `flags`, which it receives by name, and the common flags, which make its `Call`."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def run(collection: Path | None, as_json: bool | None, workers: int | None, debug: bool, **given: Any) -> None:
            general, settings = read_settings(Path(SETTINGS_FILE))
            site = Collection(
                collection or general.get("collection", DEFAULT_FOLDER),
                workers=general.get("workers") if workers is None else workers,
                settings=settings,
                progress=Terminal.shared(),
            )
            function(Call(site, bool(as_json), collection is not None), **given)

        _, *own = inspect.signature(function).parameters.values()
        arguments = [item for item in own if get_origin(item.annotation) is Annotated]
        parameters = [*arguments, *flags, *_COMMON]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {item.name: item.annotation for item in parameters}
        return run

    return decorate
