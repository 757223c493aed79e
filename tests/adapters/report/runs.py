"""Small runs with made-up values, replayed by the product."""

import numpy as np
import pandapower as pp
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from adapters.run.layout import part_path
from adapters.run.reader import RunFolder
from adapters.run.schema import TABLES
from scenarios.config.job import job_of
from scenarios.modes.replay import replay
from scenarios.progress import Unwatched

# Names that would act as HTML, as a Plotly label or as a template if they were not kept as text.
LINE = "<b>A</b> &lt; %{x}"
TWIN = "</script><script>alert(1)</script>"
SPUR = '<a href="spur.html">{{ 7*7 }}</a>'
PLANT = "<img src=x onerror=alert(2)>"
BUS = "<i>Coast</i><!--"

TIMES = pd.date_range("2016-10-26", "2016-11-01", freq="15min", tz="UTC")
GAP = slice(400, 406)


def grid(plants=True, placed=5):
    """380 kV - two transformers - Town - two circuits - Coast - a spur - Cape; and from Town a spur to Hill."""
    net = pp.create_empty_network()
    places = [(9.51, 54.02), (9.51, 54.02), (9.13, 54.21), (9.62, 54.25), (8.94, 54.17)]
    for row, name in enumerate(["Grid", "Town", BUS, "Hill", "Cape"]):
        where = places[row] if row < placed else None
        pp.create_bus(net, 110 if row else 380, name=name, geodata=where, min_vm_pu=0.9, max_vm_pu=1.03)
    pp.create_ext_grid(net, 0)
    for name in ("T1", "T2"):
        pp.create_transformer(net, 0, 1, "160 MVA 380/110 kV", name=name)
    for name, start, end in ((LINE, 1, 2), (TWIN, 2, 1), (SPUR, 2, 4), ("Hill line", 1, 3)):
        pp.create_line(net, start, end, 25, "149-AL1/24-ST1A 110.0", name=name)
    pp.create_load(net, 3, 20, name="Works")
    if plants:
        pp.create_sgen(net, 2, 0, sn_mva=90, type="Wind", name=PLANT)
        pp.create_sgen(net, 4, 0, sn_mva=40, type="Wind", name="Cape wind")
    return net


def wind_feed(strength):
    """Two gusty farms, one of which has a gap."""
    swell = 0.55 + 0.4 * np.sin(np.arange(len(TIMES)) / 14)
    shares = np.clip(swell[:, None] + np.random.default_rng(1).normal(0, 0.03, (len(TIMES), 2)), 0, 1)
    feed = pd.DataFrame(strength * shares * [90, 40], TIMES.rename("time"), [PLANT, "Cape wind"])
    feed.iloc[GAP, 1] = np.nan
    return feed.round(3)


def replayed(folder, net, feeds, watcher=None, **keys):
    pp.to_json(net, str(folder / "grid.json"))
    for name, feed in feeds.items():
        feed.to_csv(folder / f"{name}.csv")
    scenario = {"grid": "grid.json", "timezone": "Europe/Berlin", "feeds": {name: f"{name}.csv" for name in feeds}}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | keys))
    return replay(job_of(folder / "scenario.yaml", folder / "run", {}, False), watcher or Unwatched()).run


def windy(folder, watcher=None):
    """Two congested days, in which the clocks go back."""
    keys = {"start": "2016-10-29", "end": "2016-10-31", "forecast": {"model": "persistence", "horizon": "3h"}}
    return replayed(folder, grid(), {"generation": wind_feed(1)}, watcher, **keys)


def calm(folder):
    """A few steps of perfect forecasts, with every lead stored, on a grid without coordinates."""
    keys = {"start": "2016-10-29", "end": "2016-10-29 01:00", "forecast": {"model": "perfect"}}
    return replayed(folder, grid(placed=0), {"generation": wind_feed(0.2)}, output={"leads": "all"}, **keys)


def collapsing(folder, start="00:00", end="08:00"):
    """No plants, and a load that overloads its line from 02:00 and is beyond any solution from 04:00 to 05:00."""
    clock = TIMES.tz_convert("Europe/Berlin")
    load_mw = np.select([clock.hour == 4, clock.hour >= 2], [900, 95], 20) + np.arange(len(TIMES)) % 7 / 10
    feeds = {"load": pd.DataFrame({"Works": load_mw}, TIMES.rename("time"))}
    period = {"start": f"2016-10-29 {start}", "end": f"2016-10-29 {end}"}
    keys = period | {"forecast": {"model": "perfect", "horizon": "1h"}}
    return replayed(folder, grid(plants=False, placed=3), feeds, **keys)


def darkened(folder):
    """The works' 20 MW lose their only line for the second of three hours."""
    trip = {"type": "trip", "branches": "Hill line", "at": "2016-10-29 01:00", "until": "2016-10-29 02:00"}
    keys = {"start": "2016-10-29", "end": "2016-10-29 03:00", "forecast": {"model": "perfect", "horizon": "1h"}}
    return replayed(folder, grid(plants=False), {}, events=[trip], **keys)


class Interrupting(Unwatched):
    def __init__(self, done):
        self.done = done

    def advance(self, phase, done=None, at=None):
        if phase == "Replaying" and done >= self.done:
            raise KeyboardInterrupt


def store(run, table, rows):
    """Replace a table of a run in quarter hours. Columns that `rows` lacks are null."""
    rows = rows.assign(**dict.fromkeys(set(TABLES[table].names) - set(rows))).sort_values("time", kind="stable")
    day = (rows["time"] - pd.Timestamp(run.summary["start"])).dt.days.clip(lower=0)
    for part in range(run.parts):
        pq.write_table(pa.Table.from_pandas(rows[day == part], TABLES[table], False), part_path(run.path, table, part))


def edited(run, **entries):
    """The run with other entries in its summary."""
    return RunFolder(run.path, run.summary | entries)
