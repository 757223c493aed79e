"""One estimate against `pandapower.estimation`, on the same readings."""

import copy
import warnings
from time import perf_counter

import numpy as np
import pandas as pd
from pandapower import pandapowerNet, runpp
from pandapower.estimation import estimate

from benchmarks.telemetry.folder import SAMPLE, TelemetryFolder
from benchmarks.telemetry.hidden import STEP
from scenarios.build.inputs.assembly import inputs_of
from scenarios.build.wiring import components_of, series_of
from scenarios.config.loading import load_scenario
from sim import stages
from twin.estimate.findings import StateEstimate

RUN_UP = 3  # steps, so that the twin starts from the estimate of the step before, as in a run


def timed(folder: TelemetryFolder) -> pd.DataFrame:
    """For each step of the sample: both times, and the largest difference of an estimated reading, in its sigmas.

    The twin's time has its pseudo-measurements and its search for bad data in it. pandapower's has neither.
    """
    scenario = load_scenario(folder.path / "month.yaml", {"forecast.model": "persistence"})
    inputs = inputs_of(scenario, "month")
    components, series, rows = components_of(scenario, inputs), series_of(scenario, inputs), []
    for time in SAMPLE:
        for each in pd.date_range(end=time, periods=RUN_UP, freq=STEP):
            known, began = series.feeds.known_at(series.feeds.calendar.row(each)), perf_counter()
            found = stages.estimate(components, series, None, known, lambda: np.empty(0))
            own_s = perf_counter() - began
        net = _with_measurements(folder, time, found.new)
        with warnings.catch_warnings(action="ignore"):
            began = perf_counter()
            estimate(net, zero_injection=None)
            other_s = perf_counter() - began
        difference = np.abs(_estimated(net, folder.readings.columns) - found.new.estimated) / found.new.sigma
        rows.append((own_s, other_s, difference.max()))
    return pd.DataFrame(rows, columns=["gridtwin_s", "pandapower_s", "difference"])


def _with_measurements(folder: TelemetryFolder, time: pd.Timestamp, own: StateEstimate) -> pandapowerNet:
    """The profiles, within 5 %, make the grid observable. Only one slack stays, or the others' angles would be held."""
    folder.grid.move_to(time)
    runpp(net := folder.grid.net, lightsim2grid=False)
    rows = [
        (quantity[0], element, _row(net, element, name), value, sigma, side or None)
        for (element, name, side, quantity), value, sigma in zip(folder.readings, own.measured, own.sigma, strict=True)
    ]
    for bus, drawn in net.res_bus.drop(net.ext_grid.bus).iterrows():
        sigma = max(0.05 * np.hypot(drawn.p_mw, drawn.q_mvar), 0.01)
        rows += [("p", "bus", bus, drawn.p_mw, sigma, None), ("q", "bus", bus, drawn.q_mvar, sigma, None)]
    net = copy.deepcopy(net, {id(net.profiles): {}})
    columns = ["measurement_type", "element_type", "element", "value", "std_dev", "side"]
    net.measurement, net.ext_grid = pd.DataFrame(rows, columns=columns).assign(name=None), net.ext_grid[:1]
    return net


def _row(net: pandapowerNet, element: str, name: str) -> int:
    return int(net[element].index[net[element].name == name][0])


def _estimated(net: pandapowerNet, meters: pd.MultiIndex) -> list[float]:
    return [
        net[f"res_{element}_est"].at[_row(net, element, name), quantity.replace("_", f"_{side}_") if side else quantity]
        for element, name, side, quantity in meters
    ]
