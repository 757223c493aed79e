"""The real grid: pandapower with SimBench's profiles and wandering slacks. It shares no code with the twin."""

import numpy as np
import pandapower as pp
import pandas as pd
import simbench
from scipy.signal import lfilter

CODE, TIMEZONE = "1-HV-mixed--1-no_sw", "Europe/Berlin"
FIRST, START, END = (pd.Timestamp(day, tz=TIMEZONE).tz_convert("UTC") for day in ("2016-01-18", "2016-02", "2016-03"))
STEP = pd.Timedelta("15min")
TIMES = pd.date_range(FIRST, END, freq=STEP, inclusive="left", name="time")
MONTH = TIMES[TIMES >= START]
SIGMA = {"vm_pu": 0.02 / 1.5, "va_degree": 3 / 1.5}  # within 0.02 pu and 3 degrees for 87 % of the time
TIME_CONSTANT = pd.Timedelta("6h")
PROFILED = (("load", "p_mw"), ("load", "q_mvar"), ("sgen", "p_mw"), ("storage", "p_mw"))


class HiddenGrid:
    """`boundary` has a column for each quantity and slack, and `power` a table for each of `PROFILED`."""

    def __init__(self) -> None:
        self.net = net = simbench.get_simbench_net(CODE)
        power = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
        year = pd.date_range("2016", periods=len(power[PROFILED[0]]), freq=STEP, tz=TIMEZONE).tz_convert("UTC")
        self.power = {key: power[key].set_axis(year).loc[TIMES] for key in PROFILED}
        self.capacity_mw = net.sgen.p_mw.copy()
        self.branches = pd.Index([*net.line.name, *net.trafo.name], name="name")
        saved = net.ext_grid.set_index("name")[list(SIGMA)].unstack()
        self.still = pd.DataFrame([saved] * len(TIMES), TIMES)
        self.wandering = self.still + _wander(len(saved)) * saved.index.get_level_values(0).map(SIGMA).to_numpy()

    def move_to(self, time: pd.Timestamp) -> None:
        """Wandering and uncurtailed."""
        for (table, column), power in self.power.items():
            self.net[table][column] = power.loc[time]
        for column in SIGMA:
            self.net.ext_grid[column] = self.wandering.loc[time, column].to_numpy()

    def n1_loading_percent(self, time: pd.Timestamp) -> pd.Series:
        """Each branch's highest loading in the base case and with any line or transformer out. Divergence raises."""
        self.move_to(time)
        cases = [self._loading_percent()]
        for table in (self.net.line, self.net.trafo):
            for index in table.index:
                table.at[index, "in_service"] = False
                cases.append(self._loading_percent())
                table.at[index, "in_service"] = True
        return pd.Series(np.nanmax(cases, axis=0), self.branches)

    def _loading_percent(self) -> np.ndarray:
        pp.runpp(self.net, lightsim2grid=False)
        return np.concatenate([self.net.res_line.loading_percent, self.net.res_trafo.loading_percent])


def _wander(count: int) -> np.ndarray:
    """Independent Ornstein-Uhlenbeck processes, each scaled to mean 0 and standard deviation 1."""
    shocks = np.random.default_rng(0).normal(size=(len(TIMES), count))
    paths = lfilter([1], [1, -np.exp(-STEP / TIME_CONSTANT)], shocks, axis=0)
    return (paths - paths.mean(axis=0)) / paths.std(axis=0)
