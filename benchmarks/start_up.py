"""How soon the command answers. The aims are 0.5 s for `--help` and a scenario error, and 5 s for the demo's progress.

    python -m benchmarks.start_up

Cold is the first run after an installation: no SimBench grid and no compiled kernel is cached.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measured import GRIDTWIN

ANSWER_S, PROGRESS_S = 0.5, 5
REPEATS = 5
LEARNING = "Learning from the history"


def answer_seconds(arguments: list[str], exit_code: int, environment: dict[str, str]) -> float:
    """The median, until the process has ended."""
    seconds = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        result = subprocess.run([*GRIDTWIN, *arguments], capture_output=True, text=True, env=environment)
        seconds.append(time.perf_counter() - began)
        if result.returncode != exit_code:
            sys.exit(f"gridtwin {' '.join(arguments)} ended with {result.returncode}: {result.stderr}")
    return statistics.median(seconds)


def progress_seconds(folder: Path, environment: dict[str, str]) -> tuple[float, float]:
    """Until the demo's first line, and until it has read its inputs and begins to learn. It is stopped there."""
    command, lines, seconds = [*GRIDTWIN, "replay", "demo", f"--out={folder}"], [], []
    began = time.perf_counter()
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        for line in process.stderr or ():
            lines.append(line)
            seconds.append(time.perf_counter() - began)
            if line.startswith(LEARNING):
                process.kill()
                return seconds[0], seconds[-1]
    sys.exit(f"The demo ended before it learnt:\n{''.join(lines)}")


def figures(folder: Path, environment: dict[str, str]) -> dict[str, tuple[float, float | None]]:
    """Each with its aim."""
    folder.mkdir()
    (scenario := folder / "misspelt.yaml").write_text("grid: simbench:1-HV-mixed--1-no_sw\nstrat: 2016-02-01\n")
    help_s = answer_seconds(["--help"], 0, environment)
    error_s = answer_seconds(["replay", str(scenario)], 2, environment)
    first_s, learning_s = progress_seconds(folder / "run", environment)
    return {
        "`gridtwin --help`": (help_s, ANSWER_S),
        "A scenario error": (error_s, ANSWER_S),
        "The demo's first progress": (first_s, PROGRESS_S),
        "The demo begins to learn": (learning_s, None),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        caches = {"XDG_CACHE_HOME": f"{name}/cache", "NUMBA_CACHE_DIR": f"{name}/kernels"}
        cold, warm = (figures(Path(name, run), os.environ | caches) for run in ("cold", "warm"))
    print("| Seconds until | Cold | Warm | Aim |\n|---|--:|--:|--:|")
    for what, (seconds, aim) in cold.items():
        print(f"| {what} | {seconds:.2f} | {warm[what][0]:.2f} | {aim or ''} |")
    sys.exit(any(aim and seconds > aim for seconds, aim in (*cold.values(), *warm.values())))


if __name__ == "__main__":
    main()
