"""A replay as a user runs it, from the start of the process to the report in a browser."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.browser import NAMES, QUIET

GRIDTWIN = (sys.executable, "-m", "gridtwin")
MAXRSS_PER_GB = 1e9 if sys.platform == "darwin" else 1e9 / 1024


@dataclass(frozen=True)
class Replay:
    folder: Path
    seconds: float
    peak_gb: float
    cpu_seconds: float  # of all its threads, in user mode and in the kernel

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_text())

    def describe(self, title: str) -> None:
        summary, size = self.summary, sum(file.stat().st_size for file in self.folder.rglob("*"))
        stages = ", ".join(f"{stage} {seconds:.0f} s" for stage, seconds in summary["seconds"].items())
        print(f"{title}: {summary['steps']:,} steps in {self.seconds:.0f} s and {self.peak_gb:.2f} GB")
        print(f"  By stage, of which several run at once: {stages}")
        print(f"  {summary['congested_steps']:,} steps congested, {summary['diverged_steps']:,} with a diverged case")
        report_mb = (self.folder / "report.html").stat().st_size / 1e6
        print(f"  The folder has {size / 1e6:,.0f} MB, and its report {report_mb:.1f} MB", flush=True)

    def describe_opening(self, title: str) -> None:
        program = next(filter(None, map(shutil.which, NAMES)), None)
        if not program:
            print(f"{title}: Chromium is not on PATH, so the report was not opened")
            return
        loaded_s, drawn_s = _opening_seconds(program, self.folder / "report.html")
        print(f"{title}: Chromium loads the report in {loaded_s:.1f} s, and has drawn every chart at {drawn_s:.1f} s")


def replayed(folder: Path, settings: Sequence[str]) -> Replay:
    """The demo, with these `KEY=VALUE` settings. Its own output goes to standard error."""
    command = [*GRIDTWIN, "replay", "demo", f"--out={folder}", *(f"--set={each}" for each in settings)]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        _, status, usage = os.wait4(process.pid, 0)  # this process's own peak, not the highest of all children
    if status:
        sys.exit(f"The replay into {folder} failed.")
    seconds = time.perf_counter() - began
    return Replay(folder, seconds, usage.ru_maxrss / MAXRSS_PER_GB, usage.ru_utime + usage.ru_stime)


def _opening_seconds(program: str, report: Path) -> tuple[float, float]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=QUIET).new_page()
        began = time.perf_counter()
        page.goto(report.resolve().as_uri(), timeout=120_000)
        loaded = time.perf_counter()
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        return loaded - began, time.perf_counter() - began
