"""The command line. Exit 0 on success, 2 for bad input, 1 otherwise."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from adapters.errors import InputError, printable
from gridtwin.commands.backtest import backtest
from gridtwin.commands.check import check
from gridtwin.commands.feed import feed
from gridtwin.commands.grafana import grafana
from gridtwin.commands.init import init
from gridtwin.commands.live import live
from gridtwin.commands.publish import publish
from gridtwin.commands.rehearse import rehearse
from gridtwin.commands.replay import replay
from gridtwin.commands.report import report
from gridtwin.commands.score import score
from gridtwin.commands.serve import serve
from gridtwin.commands.study import study
from gridtwin.shadowing import PACKAGES, require_own_or_exit

app = typer.Typer(
    help="An operational digital twin for wind-heavy high-voltage grids.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gridtwin {version('gridtwin')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", is_eager=True, callback=_version)
    ] = False,
) -> None:
    """Options before the command."""


for command in (replay, report, check, init, feed, backtest, score, rehearse, live, serve, publish):
    app.command()(command)
app.add_typer(study, name="study")
app.add_typer(grafana, name="grafana")


def main() -> None:
    gc.set_threshold(50_000, 20, 20)  # the libraries bring a million objects, and collecting among them takes seconds
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them reads every package's metadata
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every locale can spell every name
    require_own_or_exit(*PACKAGES)
    try:
        app()
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # or Python would look through them all once more before it ends
