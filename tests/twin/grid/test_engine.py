from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

from tests import oracle
from tests.random_grids import random_grid
from tests.small_grids import add_line, add_spur, model, saved_power_mva, triangle
from twin.grid.engine import Engine

STEP_MVA = 0.02


def loading_table(net, keys, outages):
    """[outages, branches] by `runpp`."""
    cases = [oracle.solve(net, outage, max_iteration=50) for outage in outages]
    return np.array([[case.loading_percent[key] for key in keys] for case in cases])


def finite_difference(net, keys, outages, element, index, column):
    saved, tables = net[element].at[index, column], []
    for step in (STEP_MVA, -STEP_MVA):
        net[element].at[index, column] = saved + step / net[element].at[index, "scaling"]
        tables.append(loading_table(net, keys, outages))
    net[element].at[index, column] = saved
    return (tables[0] - tables[1]) / (2 * STEP_MVA)


def mixed_grid():
    """With a double circuit, a spur, a three-winding transformer, a phase shifter and a voltage-dependent load."""
    net = triangle()
    net.line.at[0, "parallel"] = 2
    end, _ = add_spur(net, 1)
    pp.create_gen(net, end, 25, vm_pu=0.99)
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 2, medium, low, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_load(net, medium, 18, 9, const_z_p_percent=50, const_i_q_percent=70, scaling=0.9)
    pp.create_transformer_from_parameters(net, 0, 2, 100, 110, 110, 0.3, 12, 30, 0.1, shift_degree=4)
    return net


@pytest.mark.parametrize(
    ("element", "index", "column"),
    [("sgen", 0, "p_mw"), ("sgen", 0, "q_mvar"), ("load", 2, "p_mw"), ("load", 2, "q_mvar"), ("gen", 0, "p_mw")],
)
def test_sensitivities_of_every_outage_match_finite_differences(element, index, column):
    built = model(net := mixed_grid())
    engine, branches, injections = built.engine(), built.grid.branches, built.grid.injections
    keys = list(zip(branches.element, branches.index, strict=True))
    outages = [oracle.BASE, *(keys[branch] for branch in engine.cases.contingency[1:])]
    flows = engine.solve(saved_power_mva(built) * np.array([[0.5], [1]]))
    cases, watched = np.indices((len(outages), len(keys))).reshape(2, -1)
    rows = engine.per_injection(engine.sensitivities(flows, np.ones_like(cases), cases, watched))
    found = rows[:, (injections.element == element) & (injections.index == index)].reshape(len(outages), -1)
    expected = finite_difference(net, keys, outages, element, index, column)
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(found.real if column == "p_mw" else found.imag, expected, atol=1e-3)


@pytest.fixture(scope="module")
def varied():
    """A random grid, and 19 states that jump about: more than two batches, and not a whole number of them."""
    built = model(random_grid(1))
    saved_mva = saved_power_mva(built)
    return built, saved_mva * np.random.default_rng(0).uniform(0, 3, (19, len(saved_mva)))


def test_many_states_in_one_call_equal_single_calls(varied):
    built, power_mva = varied
    engine = built.engine()
    together = engine.solve(power_mva)
    singly = np.concatenate([engine.solve(state[None]).loading_percent for state in power_mva])
    assert together.converged.all()
    np.testing.assert_allclose(together.loading_percent, singly, atol=0.005)


def test_chosen_outages_give_the_same_cases_as_all_outages(varied):
    built, power_mva = varied
    every = built.engine()
    some = built.engine(every.cases.contingency[[9, 2]])
    expected = every.solve(power_mva).loading_percent[:, [0, 9, 2]]
    np.testing.assert_allclose(some.solve(power_mva).loading_percent, expected, atol=0.005)


@pytest.mark.parametrize("factor", [1e3, np.nan])
def test_state_that_diverges_spoils_neither_its_neighbours_nor_the_next_call(varied, factor):
    built, power_mva = varied
    engine = built.engine()
    expected = engine.solve(power_mva[:3]).loading_percent
    flows = engine.solve(power_mva[:3] * np.array([[1], [factor], [1]]))
    assert flows.converged.all(axis=1).tolist() == [True, False, True]
    assert not flows.converged[1].any() and np.isnan(flows.n1_loading_percent[1]).all()
    np.testing.assert_allclose(flows.loading_percent[::2], expected[::2], atol=0.005)
    np.testing.assert_array_equal(engine.solve(power_mva[:3]).loading_percent, expected)


def test_grid_saved_in_a_state_that_diverges_is_solved_in_another():
    net = triangle()
    expected = oracle.analyse(net).n1_loading_percent
    power_mva = saved_power_mva(model(net))
    net.load["p_mw"] *= 100
    flows = model(net).engine().solve(power_mva[None])
    assert flows.converged.all()
    np.testing.assert_allclose(flows.n1_loading_percent[0], list(expected.values()), atol=0.005)


def test_root_with_a_bus_at_zero_volts_is_no_solution():
    """After this outage, Newton's method ends up at what amounts to a short circuit. `runpp` diverges."""
    built = model(net := networks.case145())
    assert oracle.solve(net, ("trafo", 32)) is None
    engine = built.engine(np.array([len(net.line) + 32]))
    assert engine.solve(saved_power_mva(built)[None]).converged.tolist() == [[True, False]]


def test_backup_is_asked_only_on_request_and_only_about_cases_that_diverge():
    net, asked = triangle(), []
    end, strong = add_spur(net, 0, p_mw=80)
    add_line(net, 0, end, km=400)
    built = model(net)
    failures = dict(enumerate(built.grid.contingencies.failure))
    engine = Engine(built.network, failures, lambda power_mva, failure, role: asked.append(failure.branches))
    engine.solve(saved_power_mva(built)[None])
    assert asked == []
    engine.solve(saved_power_mva(built)[None], persist=True)
    assert asked == [(strong,)]


def test_rating_is_that_of_all_circuits_and_of_the_weakest_winding():
    circuit_mva = np.sqrt(3) * 110 * 0.6
    expected = [2 * circuit_mva, circuit_mva, circuit_mva, circuit_mva, 100, 25]
    np.testing.assert_allclose(model(mixed_grid()).engine().rating_mva, expected)


def with_twins():
    """Three identical lines, one of them drawn the other way round; twin double circuits; and a twin spur."""
    net = triangle()
    end, spur = add_spur(net, 1)
    pp.create_load(net, end, 12, 3)
    net.line.at[1, "parallel"] = 2
    for line in (0, 0, 1, spur):
        net.line.loc[net.line.index.max() + 1] = net.line.loc[line]
    net.line.loc[0, ["from_bus", "to_bus"]] = net.line.loc[0, ["to_bus", "from_bus"]].to_numpy()
    net.line["name"] = [f"Line {index}" for index in net.line.index]
    return net


def test_identical_parallel_lines_are_solved_once_and_each_has_its_own_outage():
    built = model(net := with_twins())
    engine, keys = built.engine(), [("line", index) for index in net.line.index]
    assert len(engine.merged.cases.contingency) == len(engine.cases.contingency) - 4
    flows = engine.solve(saved_power_mva(built)[None])
    np.testing.assert_allclose(flows.loading_percent[0], loading_table(net, keys, [oracle.BASE, *keys]), atol=0.005)
    cases, watched = np.indices(flows.loading_percent[0].shape).reshape(2, -1)
    rows = engine.per_injection(engine.sensitivities(flows, np.zeros_like(cases), cases, watched))
    last_load = np.flatnonzero(built.grid.injections.element == "load")[-1]
    expected = finite_difference(net, keys, [oracle.BASE, *keys], "load", net.load.index[-1], "p_mw")
    np.testing.assert_allclose(rows[:, last_load].real, expected.ravel(), atol=1e-3)


def test_twin_of_a_line_that_is_out_carries_its_current():
    built = model(net := with_twins())
    loading = built.engine().without((0,)).solve(saved_power_mva(built)[None]).n1_loading_percent[0]
    net.line.at[0, "in_service"] = False
    expected = oracle.analyse(net).n1_loading_percent
    np.testing.assert_allclose(loading[1:], [expected["line", index] for index in net.line.index[1:]], atol=0.005)


def test_threads_that_share_an_engine_get_the_results_of_one(varied):
    built, power_mva = varied
    engine = built.engine()
    expected = [engine.solve(power_mva[first:]).loading_percent for first in range(12)]
    with ThreadPoolExecutor(4) as threads:
        for flows, loading in zip(threads.map(engine.solve, (power_mva[n:] for n in range(12))), expected, strict=True):
            np.testing.assert_array_equal(flows.loading_percent, loading)
