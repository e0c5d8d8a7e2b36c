"""The command line. It parses and prints; `linksift.Collection` does the work."""

import atexit
import errno
import gc
import os
import sys

import typer

from linksift.cli import analyse, inspect, make
from linksift.cli.terminal import Terminal, log_to
from pagestore.errors import InputError, LinksiftError
from pagestore.parallel import tune_own_process
from pagestore.version import VERSION

app = typer.Typer(
    name="linksift",
    help="Crawl, de-duplicate, rank and search a web site. To see it work: linksift demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(make.demo)
app.command()(make.build)
app.command()(make.crawl)
app.command("import")(make.import_paths)
app.command()(analyse.dedup)
app.command()(analyse.pagerank)
app.command()(analyse.hits)
app.command()(make.index)
# A query may begin with dashes, as `--verbose` does.
app.command(context_settings={"ignore_unknown_options": True})(analyse.search)
app.command()(inspect.export)
app.command()(inspect.stats)
app.command()(inspect.check)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"linksift {VERSION}")
        raise typer.Exit


@app.callback()
def _general(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
    debug: bool = typer.Option(False, "--debug", help="Show a traceback with an error."),
) -> None:
    pass


def main() -> None:
    tune_own_process()
    atexit.register(gc.freeze)  # Spares the last, longest collection.
    terminal = Terminal.shared()
    log_to(terminal)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app()
    except SystemExit as stop:
        if stop.code == 130:
            terminal.note("Stopped. What was finished is kept, and the same command carries on.")
        raise
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The reader, such as `head`, has left.
        sys.exit(1)
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        terminal.note(f"error: {_explain(error)}")
        sys.exit(2 if isinstance(error, InputError) else 1)


def _explain(error: Exception) -> str:
    if isinstance(error, LinksiftError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"{error.filename or 'The disk'} has no room ({os.strerror(error.errno)}). Free some, and run this again."
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return f"{type(error).__name__}: {error}. Run `linksift check`, or add --debug to see where this happened."
