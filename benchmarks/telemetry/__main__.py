"""The demo month with telemetry, against a hidden real grid in pandapower. `closed-loop` needs `pip install .[peers]`.

    python -m benchmarks.telemetry {accuracy,closed-loop,bad-meters,estimate,month} --out FOLDER [--reuse] [--unmetered]

Each slack wanders on its own, by 3 degrees and 0.02 pu (1.5 standard deviations), with a time constant of 6 h. Taps
are fixed. The meters, with 1 % noise, give P and Q of the transformers and every third line, and the voltages at the
transformers. They read the grid without curtailment. The truth takes ten minutes, and is then kept in the folder.
"""

import argparse
import statistics
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.demo_month import WARM_UP
from benchmarks.measured import replayed
from benchmarks.telemetry.folder import SAMPLE, TelemetryFolder, by_step
from benchmarks.telemetry.hidden import MONTH, STEP
from benchmarks.telemetry.meters import METER, PAUSE_STEPS, long_form, with_faults
from benchmarks.telemetry.speed import timed

AS_OPERATED = {"curtailment.strategy": "none", "forecast.model": "persistence"}
LABELS = {False: "without measurements", True: "with measurements"}
LOADED_PERCENT, HIGH_PERCENT, LIMIT_PERCENT = 60, 80, 100
FIRST_FAULT = pd.Timestamp("2016-02-05", tz="UTC")
PAIRS = 3


def accuracy(folder: TelemetryFolder, variants: list[bool]) -> None:
    truth, rows = folder.sampled_n1_percent, []
    for metered in variants:
        run = folder.run("accuracy", metered, AS_OPERATED)
        twin = by_step(run.branches, "n1_loading_percent").loc[truth.index, truth.columns]
        error = (twin - truth).to_numpy()[truth > LOADED_PERCENT]
        figures = [f"{each:.2f}" for each in (np.sqrt(np.mean(error**2)), error.mean(), np.abs(error).max())]
        rejected = f"{1000 * run.residuals.rejected.mean():.2f} of {len(run.residuals):,}" if metered else ""
        rows.append([LABELS[metered], len(error), *figures, rejected])
    print(f"Error of the N-1 loading in percentage points: branches truly over {LOADED_PERCENT} %, {len(truth)} steps")
    _print_table(["Twin", "Cases", "RMS", "Mean", "Largest", "False rejections per thousand readings"], rows)


def closed_loop(folder: TelemetryFolder, variants: list[bool]) -> None:
    """Without measurements the twin decides alike whatever the boundary does, so one run is judged on both."""
    from benchmarks.telemetry.judge import HiddenJudge

    judge, rows, exceeded = HiddenJudge(folder.grid), [], {}
    boundaries = {"Still": folder.grid.still.loc[MONTH], "Wandering": folder.grid.wandering.loc[MONTH]}
    uncurtailed = {name: judge.n1_loading_percent(boundary) for name, boundary in boundaries.items()}
    difference = (uncurtailed["Wandering"].loc[SAMPLE] - folder.sampled_n1_percent).abs().to_numpy().max()
    print(f"At {len(SAMPLE)} steps, lightsim2grid is within {difference:.5f} percentage points of the loop over runpp")
    runs = {metered: folder.run("closed-loop", metered, {}) for metered in variants}
    for boundary, metered in [("Still", False), *(("Wandering", each) for each in variants)]:
        run, title = runs[metered], f"{boundary}, {LABELS[metered]}"
        levels = by_step(run.injections.query("element == 'sgen'"), "level_percent", "index")
        actual, curtailed = uncurtailed[boundary].copy(), levels.index[(levels < 100).any(axis=1)]
        actual.update(judge.n1_loading_percent(boundaries[boundary].loc[curtailed], levels))
        counts = [(each.max(axis=1) > LIMIT_PERCENT).sum() for each in (uncurtailed[boundary], actual)]
        rows.append([title, *counts, run.steps.insecure.sum(), f"{run.summary['curtailed_mwh']:,.0f}"])
        exceeded[title] = _q90_exceeded(run.outlook, uncurtailed[boundary])
    _print_table(["Boundary", "Insecure without curtailment", "With it", "By the twin's table", "Curtailed MWh"], rows)
    _print_table(["90 % quantile exceeded, by lead", *exceeded], pd.DataFrame(exceeded).itertuples())


def _q90_exceeded(outlook: pd.DataFrame, uncurtailed: pd.DataFrame) -> dict[str, str]:
    """As `q90_exceeded` in a run's scores: where the median is high, and the target lies within the run."""
    high = outlook[outlook.n1_q50_percent > HIGH_PERCENT]
    cases = high.join(uncurtailed.stack().rename("outcome"), on=["time", "name"], how="inner")
    by_lead = (cases.outcome > cases.n1_q90_percent + 0.01).groupby(cases.time - cases.issued)
    return {f"{lead.total_seconds() / 60:.0f} min": f"{each.mean():.1%} of {len(each):,}" for lead, each in by_lead}


def bad_meters(folder: TelemetryFolder, _: list[bool]) -> None:
    readings, faults = with_faults(folder.readings, FIRST_FAULT)
    feed, end = folder.path / "bad-meters.csv", faults["last"].max() + (1 + PAUSE_STEPS) * STEP
    feed.write_text(long_form(readings))
    period = {"start": (FIRST_FAULT - PAUSE_STEPS * STEP).isoformat(), "end": end.isoformat()}
    run = folder.run("bad-meters", True, AS_OPERATED | period | {"feeds.measurements": str(feed)})
    scores = faults.join(faults.apply(_detection, axis=1, residuals=run.residuals.fillna({"side": ""})))
    scores.to_csv(folder.path / "faults.csv", index=False)
    steps = scores.assign(text=scores.steps.map("{:.0f}".format).replace("inf", "never"))
    table = steps.pivot_table("text", "group", "fault", ", ".join, fill_value="", sort=False)
    print("Steps until the meter is rejected; 1 is at its first wrong reading")
    _print_table(["Meter", *table], table.itertuples())
    print(f"Named within two steps: {(scores.steps <= 2).sum()} of {len(scores)}")
    print(f"Sound readings rejected meanwhile: {scores.blamed.sum():.0f} of {scores.sound.sum():,.0f}")


def _detection(fault: pd.Series, residuals: pd.DataFrame) -> pd.Series:
    during = residuals[residuals.time.between(fault["first"], fault["last"])]
    wrong = (during[METER] == fault[METER]).all(axis=1)
    named = during.time[wrong & during.rejected]
    steps = 1 + (named.min() - fault["first"]) / STEP if len(named) else np.inf
    return pd.Series({"steps": steps, "blamed": during.rejected[~wrong].sum(), "sound": (~wrong).sum()})


def estimate(folder: TelemetryFolder, _: list[bool]) -> None:
    own_s, other_s, difference = timed(folder).median()
    figures = [f"{1000 * own_s:.1f}", f"{1000 * other_s:.1f}", f"{other_s / own_s:.1f}", f"{difference:.2f}"]
    print(f"Medians over {len(SAMPLE)} steps")
    _print_table(["gridtwin, ms", "pandapower, ms", "Ratio", "Largest difference at a meter, sigmas"], [figures])


def month(folder: TelemetryFolder, _: list[bool]) -> None:
    """From the start of the process to the report. `OMP_NUM_THREADS=1` keeps it on one core."""
    plain = ["power_flow.regulate_taps=false"]
    metered = [*plain, f"feeds.measurements={folder.path / 'scada.csv'}"]

    def seconds(settings: list[str]) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            return replayed(Path(scratch, "run"), settings).seconds

    seconds(metered + WARM_UP)
    pairs = [(seconds(plain), seconds(metered)) for _ in range(PAIRS)]
    rows = [[f"{without:.1f}", f"{added:.1f}", f"{added / without:.3f}"] for without, added in pairs]
    _print_table([*(f"Seconds {label}" for label in LABELS.values()), "Ratio"], rows)
    print(f"Median ratio: {statistics.median(added / without for without, added in pairs):.3f}")


def _print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    print("", *(f"| {' | '.join(map(str, line))} |" for line in lines), "", sep="\n", flush=True)


def main() -> None:
    parts = {
        "accuracy": accuracy,
        "closed-loop": closed_loop,
        "bad-meters": bad_meters,
        "estimate": estimate,
        "month": month,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the truth and the runs")
    parser.add_argument("--reuse", action="store_true", help="take the runs that are there, and make only the others")
    parser.add_argument("--unmetered", action="store_true", help="accuracy, closed-loop: only without measurements")
    options = parser.parse_args()
    folder = TelemetryFolder(options.out.resolve(), options.reuse)
    folder.prepare()
    parts[options.part](folder, [False] if options.unmetered else [False, True])


if __name__ == "__main__":
    main()
