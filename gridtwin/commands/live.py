"""`gridtwin live`"""

import shlex
import sys
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from adapters.console.address import DEFAULT_HOST, DEFAULT_PORT, Address
from adapters.signals import Stopped, stop_on_signals
from gridtwin.commands.messages import print_delivery, writing_to
from gridtwin.commands.options import Assignments, Host, Port

if TYPE_CHECKING:
    from scenarios.modes.live.job import LiveJob


def live(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario file. It needs no start or end.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder. Default: runs/NAME-live.")] = None,
    assignments: Assignments = None,
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
) -> None:
    """Run in real time and advise, until Ctrl-C or SIGTERM. The same command resumes and catches up."""
    from scenarios.config.loading import parse_overrides
    from scenarios.modes.live.job import live_job

    address = Address.checked(host, port)
    job = live_job(scenario, out, parse_overrides(assignments or []), datetime.now(UTC))
    again = shlex.join(["live", scenario, *(word for each in assignments or [] for word in ("--set", each))])
    with stop_on_signals() as stop:
        _attend(job, address, stop, again)


def _attend(job: "LiveJob", address: Address, stop: threading.Event, again: str) -> None:
    from adapters.console.server import serving
    from adapters.terminal import TerminalWatcher
    from scenarios.modes.live.session import LiveTwin

    watcher = TerminalWatcher()
    session = LiveTwin(job, watcher, stop)
    with serving(session, address) as url:
        print(f"Console: {url}", flush=True)
        with writing_to(job.folder, again):
            try:
                with watcher:
                    outcome = session.watch()
            except Stopped:  # the ordinary way to end a live twin, and so no failure
                print("Stopped while preparing.", file=sys.stderr)
                return
    summary = outcome.run.summary
    steps, end = summary["steps"], datetime.fromisoformat(summary["end"])
    print(f"{job.folder} holds {steps:,} step{'s' * (steps != 1)}, until {end:%Y-%m-%d %H:%M} UTC.")
    print_delivery(outcome.delivery)
