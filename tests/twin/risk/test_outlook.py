"""The outlook's kernels against the same figures by plain NumPy."""

import numpy as np
import pytest

from tests.random_grids import random_grid
from tests.small_grids import model, saved_power_mva
from twin.forecast.sources import Coupling
from twin.risk.constraints import constraints_of
from twin.risk.ensemble import ForecastEnsemble
from twin.risk.methods import METHODS, rank
from twin.risk.outlook import Assessor


@pytest.fixture(scope="module")
def built():
    return model(random_grid(1))


@pytest.mark.parametrize("method", ["empirical", "cornish_fisher", "cornish_fisher_independent"])
def test_each_figure_is_the_highest_over_the_watched_outages_and_a_diverged_lead_has_none(built, method):
    engine, branches, saved_mva = built.engine(), built.grid.branches, saved_power_mva(built)
    random = np.random.default_rng(0)
    coupling = Coupling(0 * saved_mva, saved_mva * random.uniform(0, 1, (3, len(saved_mva))))
    median = np.array([[0.5], [1e3], [4], [2]]) * random.uniform(0.8, 1.2, (4, 3))
    ensemble = ForecastEnsemble(median, random.gamma(3, 0.3, (4, 40, 3)).astype(np.float32) - 0.9)
    outlook = Assessor(built.grid, coupling, METHODS[method], 0.8).outlook([engine] * 4, ensemble)

    flows = engine.solve(coupling.power_mva(median))
    pairs = constraints_of(engine, branches, flows)
    per_source = pairs.per_source(engine.fed_in_pu(coupling.weight_mva))
    q90, probability, congested = np.full((4, len(branches)), np.nan), np.full((4, len(branches)), np.nan), []
    for row, (lead, branch) in enumerate(zip(pairs.state, pairs.branch, strict=True)):
        errors = METHODS[method](per_source[[row]], ensemble.errors[lead])[0]
        outcomes = np.sort(abs(pairs.loading_percent[row] + errors))
        q90[lead, branch] = np.fmax(q90[lead, branch], outcomes[rank(0.9, len(outcomes))])
        probability[lead, branch] = np.fmax(probability[lead, branch], np.mean(outcomes > pairs.limit_percent[row]))
        congested.append(outcomes[rank(0.8, len(outcomes))] > pairs.limit_percent[row] - 0.01)
    assert 0 < sum(congested) < len(congested) and np.isnan(q90[1]).all() and outlook.unsolved[1]
    np.testing.assert_allclose(outlook.q90_percent, q90, atol=1e-3)
    np.testing.assert_allclose(outlook.overload_probability, probability)
    np.testing.assert_array_equal(outlook.congestion.branch, pairs.branch[congested])
    first = np.unique(pairs.state * len(branches) + pairs.branch, return_index=True)[1]
    worst = flows.n1_loading_percent[pairs.state[first], pairs.branch[first]]
    np.testing.assert_allclose(pairs.loading_percent[first], worst, atol=2e-3)


def test_engines_of_one_topology_count_as_one_whoever_built_them(built):
    """Two threads may each build an engine for a new topology, and the outlook must not show which was used."""
    engine, saved_mva, random = built.engine(), saved_power_mva(built), np.random.default_rng(0)
    assessor = Assessor(built.grid, Coupling(0 * saved_mva, saved_mva[None]), METHODS["empirical"], 0.9)
    ensemble = ForecastEnsemble(random.uniform(1, 1.2, (3, 1)), random.normal(0, 0.3, (3, 20, 1)).astype(np.float32))
    one, two = (assessor.outlook([first, engine, engine], ensemble) for first in (engine, built.engine()))
    np.testing.assert_array_equal(one.q90_percent, two.q90_percent)
