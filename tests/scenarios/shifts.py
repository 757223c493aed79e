"""Rehearsals without a console."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import gridtwin
from adapters.console.port import ActionRequest, PaceRequest
from adapters.signals import Stopped
from scenarios.modes.rehearsal.job import rehearsal_job
from scenarios.modes.rehearsal.session import Rehearsal
from scenarios.progress import Unwatched
from tests.servers import wait_until


def played(scenario, out, wait=True, resume=False, **options):
    job = rehearsal_job(scenario and str(scenario), out, {}, resume, wait)
    Rehearsal(job, speed=100_000, **options).play(Unwatched(), threading.Event())
    return gridtwin.Run(out)


@contextmanager
def shift(scenario, out, wait=False, resume=False):
    """A paused rehearsal. One that the block leaves unfinished is stopped."""
    session, stop = Rehearsal(rehearsal_job(scenario and str(scenario), out, {}, resume, wait)), threading.Event()
    with ThreadPoolExecutor(1) as thread:
        playing = thread.submit(session.play, Unwatched(), stop)
        try:
            wait_until(lambda: phase(session) != "preparing" or (playing.done() and playing.result()), "it is ready")
            yield session
        finally:
            if phase(session) in ("paused", "running"):
                stop.set()
        if not isinstance(playing.exception(), Stopped):
            playing.result()


def phase(session):
    return session.board.latest.status.phase


def step(session, times=1):
    for _ in range(times):
        session.pace(PaceRequest(type="step"))


def act(session, kind, **keys):
    session.act(ActionRequest(type=kind, **keys))
