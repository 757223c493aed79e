import pandapower as pp
import pytest

from adapters.errors import InputError
from adapters.grid.files.costs import with_costs
from adapters.grid.files.load import load_grid
from tests.twin.dispatch.cases import two_plants


@pytest.mark.parametrize(("name", "save"), [("grid.json", pp.to_json), ("grid.xlsx", pp.to_excel)])
def test_costs_come_back_as_they_were_saved(tmp_path, name, save):
    save(two_plants(), source := str(tmp_path / name))
    costs = with_costs(load_grid(source).net, source).poly_cost
    assert costs[["et", "element", "cp1_eur_per_mw"]].to_numpy().tolist() == [["ext_grid", 0, 10], ["gen", 0, 50]]


def test_broken_costs_stop_only_those_who_ask_for_them(tmp_path):
    net = two_plants()
    net.poly_cost = net.poly_cost.drop(columns="et")
    pp.to_json(net, source := str(tmp_path / "grid.json"))
    loaded = load_grid(source).net
    with pytest.raises(InputError, match="poly_cost: this is not a table with the columns et and element"):
        with_costs(loaded, source)
