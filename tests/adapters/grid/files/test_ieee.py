import numpy as np
import pandapower as pp
import pytest
from pandapower import networks

from adapters.errors import InputError
from adapters.grid.files.load import load_grid


def test_the_118_bus_example_has_the_controls_and_farms_of_the_paper():
    net = load_grid("ieee:118-wind").net
    assert (len(net.gen), net.trafo.tap_max.count(), len(net.shunt), len(net.sgen)) == (53, 9, 14, 23)


def test_ratings_and_steps_leave_the_30_bus_case_nearly_as_it_was():
    net, stock = load_grid("IEEE:30-wind").net, networks.case_ieee30()
    for each in (net, stock):
        pp.runpp(each, numba=False)
    assert net.res_bus.vm_pu.to_numpy() == pytest.approx(stock.res_bus.vm_pu, abs=0.004)  # taps move to the next step
    assert net.res_trafo.p_hv_mw.to_numpy() == pytest.approx(stock.res_trafo.p_hv_mw, abs=0.3)
    assert np.sqrt(3) * 132 * net.line.max_i_ka[0] == pytest.approx(130)


def test_an_unknown_case_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="ieee:118-wind"):
        load_grid("ieee:57")
