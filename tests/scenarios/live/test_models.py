"""The models and inputs that rest on the weather, on a window of history that moves with every step."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import gridtwin
from scenarios.config.schema.feeds import QueryFeed
from scenarios.config.schema.live import LiveFeeds
from tests import coast
from tests.scenarios.live.site import STEP, Site

FIRST = pd.Timestamp("2024-01-04 23:30Z")  # so that midnight, when these models are refitted, falls into the run
STEPS = 6


def net_flow():
    """The town's load less a farm behind its transformer."""
    net, wind = coast.coast_net(), coast.wind()
    pp.create_sgen(net, net.load.bus[0], 0, sn_mva=20, name="Behind", type="Wind")
    return net, {"vertical_flow": coast.load().sub(wind.North / 5, axis="index")}


def live_and_replayed(tmp_path, model, net=None, feeds=()):
    """Two steps as they come, and a restart that has three to catch up on."""
    tables = {"generation": coast.wind(), "weather": coast.weather(coast.wind()), **dict(feeds)}
    site = Site(tmp_path, FIRST, tables, net, **{"forecast.model": model, "curtailment.strategy": "none"})
    with site.live():
        site.advance(2)
    site.move_to(FIRST + (STEPS - 1) * STEP)
    with site.live():
        assert site.problems == ""
    site.move_to(site.step + 40 * STEP)
    span = {"start": FIRST.isoformat(), "end": (FIRST + STEPS * STEP).isoformat()}
    return site.run, gridtwin.replay(site.scenario, tmp_path / "replay", overrides=span | site.keys)


@pytest.mark.parametrize("model", ["physical", "node", "gdfm"])
def test_a_weather_or_factor_model_forecasts_live_as_in_a_replay(tmp_path, model):
    coast.assert_same_tables(*live_and_replayed(tmp_path, model))


def test_the_parts_of_a_net_flow_add_up_to_its_meter_live_as_in_a_replay(tmp_path):
    net, feeds = net_flow()
    for run in live_and_replayed(tmp_path, "node", net, feeds):
        p_mw = run.injections.pivot(index="time", columns="name", values="p_mw")
        assert len(p_mw) == STEPS
        np.testing.assert_allclose(p_mw.Town - p_mw.Behind, feeds["vertical_flow"].Town[p_mw.index])
        np.testing.assert_allclose(p_mw.Behind, coast.wind().North[p_mw.index] / 5, atol=2)


def test_every_feed_but_the_outage_plan_can_come_from_a_server():
    feeds = LiveFeeds(**dict.fromkeys(LiveFeeds.model_fields, "readings.csv"))
    assert [key for key, feed in feeds if not isinstance(feed, QueryFeed)] == ["outages"]
