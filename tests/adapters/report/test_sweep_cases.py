import pandas as pd
import pytest

from adapters.report.sweep_cases import SUMS, SweepCases

AXES = {"period": ["a", "b"], "x": ["1", "2"], "y": ["p", "q"]}


def cases(*failed):
    """The runs curtail 1, 2, 4, ... 128 MWh."""
    table = pd.MultiIndex.from_product(AXES.values(), names=list(AXES)).to_frame(index=False)
    table[SUMS] = 0
    table["curtailed_mwh"] = 2**table.index
    table["status"] = ["failed" if row in failed else "complete" for row in table.index]
    return SweepCases(table, AXES)


def test_cases_are_summed_over_the_periods_and_averaged_by_key():
    whole = cases()
    assert whole.totals.curtailed_mwh.tolist() == [17, 34, 68, 136]
    assert whole.means("x", whole.totals).curtailed_mwh.tolist() == [25.5, 102]


def test_a_period_in_which_a_run_failed_is_left_out_of_every_total():
    assert cases(7).totals.curtailed_mwh.tolist() == [1, 2, 4, 8]


def test_a_case_that_failed_takes_its_counterparts_out_of_the_means():
    some = cases(3, 7)
    assert some.totals.case.tolist() == [1, 2, 3]
    assert some.means("x", some.totals).curtailed_mwh.tolist() == pytest.approx([17, 68])
