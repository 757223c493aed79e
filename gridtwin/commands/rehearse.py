"""`gridtwin rehearse`"""

import sys
import threading
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.console.address import DEFAULT_HOST, DEFAULT_PORT, Address
from adapters.errors import InputError
from adapters.signals import stop_on_signals
from gridtwin.commands.messages import print_delivery, writing_to
from gridtwin.commands.options import Assignments, Host, Out, Port, Resume

if TYPE_CHECKING:
    from scenarios.config.job import Job

_SCENARIO = "A scenario file, or drill-trip, drill-storm, drill-blind or drill-meters. Default: drill-trip."


def rehearse(
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO", help=_SCENARIO)] = None,
    out: Out = None,
    assignments: Assignments = None,
    speed: Annotated[
        float | None, typer.Option(metavar="N", help="Run at once, N times as fast as real time. Default: paused.")
    ] = None,
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    resume: Resume = False,
    wait_for_retraining: Annotated[
        bool, typer.Option("--wait-for-retraining", help="Retrain within the step, as a replay does.")
    ] = False,
    present: Annotated[
        bool, typer.Option("--present", help="In InfluxDB, stamp each step with the time at which it is taken.")
    ] = False,
) -> None:
    """Rehearse a shift at the operator console, and get a debrief."""
    from adapters.console.port import FASTEST, SLOWEST
    from scenarios.config.loading import parse_overrides
    from scenarios.modes.rehearsal.job import rehearsal_job

    if speed is not None and not SLOWEST <= speed <= FASTEST:
        raise InputError("--speed", f"{speed:g} is out of range.", f"Give a speed from {SLOWEST} to {FASTEST}.")
    address = Address.checked(host, port)
    job = rehearsal_job(scenario, out, parse_overrides(assignments or []), resume, wait_for_retraining)
    with stop_on_signals() as stop:
        _attend(job, address, speed, present, stop)


def _attend(job: "Job", address: Address, speed: float | None, present: bool, stop: threading.Event) -> None:
    from adapters.console.server import serving
    from adapters.run.layout import REPORT
    from adapters.terminal import TerminalWatcher
    from scenarios.modes.rehearsal.session import Rehearsal

    session = Rehearsal(job, speed, present)
    with serving(session, address) as url:
        print(f"Console: {url}", flush=True)
        with writing_to(job.folder, "rehearse --resume"), TerminalWatcher() as watcher:
            outcome = session.play(watcher, stop)
        print(*summary_lines(outcome.run.summary["debrief"]), f"Report: {job.folder / REPORT}", sep="\n", flush=True)
        print_delivery(outcome.delivery)
        print("The console stays open until Ctrl-C.", file=sys.stderr)
        while not stop.is_set():
            time.sleep(0.1)


def summary_lines(debrief: dict[str, Any]) -> list[str]:
    headings = ("Insecure", "Emergency", "Curtailed", "Lost load", "Lost infeed", "Cost", "Orders", "Reaction")
    lines = [f"{'':18}" + "".join(f"{heading:>13}" for heading in headings)]
    for key, name in (("operator", "You"), ("automatic", "Automatic twin"), ("perfect", "Perfect foresight")):
        figures = debrief[key]
        reaction = "-" if figures["reaction_minutes"] is None else f"{figures['reaction_minutes']:.0f} min"
        cells = [f"{figures[key]:,} min" for key in ("insecure_minutes", "emergency_minutes")]
        cells += [
            f"{figures[key]:,.0f} MWh" for key in ("curtailed_mwh", "unsupplied_mwh", "unsupplied_generation_mwh")
        ]
        cells += [f"{figures['cost']:,.0f}", f"{figures['orders']:,}", reaction]
        lines.append(f"{name:18}" + "".join(f"{cell:>13}" for cell in cells))
    return lines
