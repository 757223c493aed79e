"""How well one course of curtailment agrees with another (Memmel et al. 2021, III-C)."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.scores.metrics import dice


@dataclass(frozen=True)
class Course:
    curtailed: Flags  # [steps]
    lost_mw: Reals  # [steps], NaN if unknown

    def __getitem__(self, steps: Flags | Integers) -> "Course":
        return Course(self.curtailed[steps], self.lost_mw[steps])


def agreement(run: Course, records: Course, step_hours: float) -> dict[str, float | None]:
    """For yes-or-no data F1 and Dice are one number. The paper reports both, so both are here."""
    hits = int((run.curtailed & records.curtailed).sum())
    in_run, in_records = int(run.curtailed.sum()), int(records.curtailed.sum())
    run_mwh, recorded_mwh = (float(course.lost_mw.sum() * step_hours) for course in (run, records))
    return {
        "dice": dice(run.curtailed, records.curtailed),
        "precision": hits / in_run if in_run else None,
        "recall": hits / in_records if in_records else None,
        "f1": dice(run.curtailed, records.curtailed),
        "true_positive_steps": hits,
        "false_positive_steps": in_run - hits,
        "false_negative_steps": in_records - hits,
        "run_mwh": run_mwh,
        "recorded_mwh": None if np.isnan(recorded_mwh) else recorded_mwh,
        "energy_error_percent": 100 * (run_mwh / recorded_mwh - 1) if recorded_mwh > 0 else None,
    }


def covered_share(start_s: Integers, end_s: Integers, edges_s: Integers) -> Reals:
    """[steps]: the part of each step that at least one of the intervals covers."""
    order = np.argsort(start_s)
    reached_s = np.maximum.accumulate(end_s[order])
    new_from_s = np.maximum(start_s[order], np.append(start_s[order][:1], reached_s[:-1]))
    covered_s = np.append(0, np.cumsum(reached_s - new_from_s))
    begun = np.searchsorted(new_from_s, edges_s)
    still_to_come_s = np.maximum(np.append(edges_s[0], reached_s)[begun] - edges_s, 0)
    return np.diff(covered_s[begun] - still_to_come_s) / np.diff(edges_s)


def lost_mw(start_s: Integers, end_s: Integers, cap_mw: Reals, available_mw: Reals, edges_s: Integers) -> Reals:
    """[steps]: what one plant loses under these caps. Where they overlap, the lowest holds."""
    lost = np.zeros(len(available_mw))
    under_lower_caps: Reals = np.zeros(len(available_mw))
    for cap in np.unique(cap_mw):
        covered = covered_share(start_s[cap_mw <= cap], end_s[cap_mw <= cap], edges_s)
        lost += (covered - under_lower_caps) * np.maximum(available_mw - cap, 0)
        under_lower_caps = covered
    return lost
