import numpy as np
import pytest

from adapters.grid.files import limits
from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, refusal, solved, written
from tests.adapters.grid.files.powsybl.cgmes_models import coast_model, element, zipped


def edited(tmp_path, *replacements, version="2.4.15", added=()):
    files = coast_model(version)
    files["coast_EQ.xml"] = files["coast_EQ.xml"].replace("</rdf:RDF>", "".join(added) + "</rdf:RDF>")
    for old, new in replacements:
        assert any(old in text for text in files.values())
        files = {name: text.replace(old, new, 1) for name, text in files.items()}
    return written(tmp_path / "coast.zip", zipped(files))


@pytest.mark.parametrize("version", ["2.4.15", "3.0"])
def test_model_gives_the_flow_and_the_farm_of_the_same_grid(tmp_path, version, capfd, caplog):
    grid = load(written(tmp_path / "coast.zip", zipped(coast_model(version))))
    assert (capfd.readouterr(), caplog.records, grid.notes) == (("", ""), [], ())
    assert grid.net.sgen[["name", "sn_mva", "type"]].to_numpy().tolist() == [["Farm", 50, "WP"]]
    assert_same_flow(grid.net, coast_grid())


@pytest.mark.parametrize("pattern", ["", "coast_*.xml"])
def test_folder_or_pattern_is_read_once_despite_copies_and_other_files(tmp_path, pattern):
    files = coast_model("2.4.15")
    for name, text in files.items():
        written(tmp_path / name, text)
    written(tmp_path / "all.zip", zipped({f"export/{name}.zip": zipped({name: text}) for name, text in files.items()}))
    written(tmp_path / "._coast_EQ.xml", b"\0\5\26\7")
    written(tmp_path / "manifest.xml", "<files/>")
    assert_same_flow(load(tmp_path / pattern).net, coast_grid())


def test_negative_reactance_zero_length_and_missing_limit_are_kept_apart(tmp_path):
    path = edited(tmp_path, ("Segment.x>8<", "Segment.x>-3<"), ("length>20<", "length>0<"), ("#limitsB", "#limitsA"))
    grid = load(path)
    assert list(grid.net.line.x_ohm_per_km * grid.net.line.length_km) == pytest.approx([-3, 8])
    assert grid.notes == ("Branches without a rating never count as overloaded: line 1.",)


def test_line_without_impedance_becomes_a_switch(tmp_path):
    grid = load(
        edited(
            tmp_path, *((f"Segment.{old}<", f"Segment.{old.split('>')[0]}>0<") for old in ("r>2", "x>8", "bch>6e-05"))
        )
    )
    assert grid.net.switch[["name", "bus", "element", "closed"]].to_numpy().tolist() == [["A", 1, 2, True]]
    assert grid.net.switch.in_ka[0] == pytest.approx(0.6)


@pytest.mark.parametrize("profile", ["EQ", "SSH", "TP"])
def test_missing_profile_is_named(tmp_path, profile):
    files = coast_model("2.4.15")
    del files[f"coast_{profile}.xml"]
    assert f"the {profile} profile is missing" in refusal(written(tmp_path / "coast.zip", zipped(files)))


def test_two_points_in_time_are_refused(tmp_path):
    files = coast_model("2.4.15")
    files["later_SSH.xml"] = files["coast_SSH.xml"].replace("p>60<", "p>70<")
    assert "several SSH files" in refusal(written(tmp_path / "coast.zip", zipped(files)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('resource="#B"', 'resource="#elsewhere"', "ACLineSegment B ('B'): it cannot be converted"),
        ('resource="#Town"', 'resource="#Border"', "Terminal A_2: its TopologicalNode Border is in none of the files"),
        ("</rdf:RDF>", "", "coast_EQ.xml, line"),
        ("Segment.x>8<", "Segment.x>8,5<", "ACLineSegment A ('A'): ACLineSegment.x is '8,5', not a number"),
        ("step>2<", "step>12<", "RatioTapChanger tap: its step is 12 of -9 to 9"),
        ('about="#load"', 'about="#other"', "the SSH profile describes other, which is in no EQ file"),
        ("cim16#", "cim14#", "neither CGMES 2.4.15 nor CGMES 3.0"),
    ],
)
def test_broken_model_is_pointed_at(tmp_path, old, new, message):
    assert message in refusal(edited(tmp_path, (old, new)))


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "UTF-16BE", "EUC-KR"])
def test_entities_are_refused(tmp_path, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE r [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><r>&b;</r>'
    assert "DOCTYPE" in refusal(written(tmp_path / "grid.xml", text.encode(encoding)))


def test_nested_archives_share_one_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * limits.MB)
    inner = zipped({"model.xml": " " * 900_000})
    path = written(tmp_path / "grid.zip", zipped({f"{number}.zip": inner for number in range(3)}))
    assert "unpacks to more than the limit of 2 MB" in refusal(path)


def test_archive_that_understates_its_size_is_refused(tmp_path):
    data = zipped({"model.xml": " " * 900_000}).replace((900_000).to_bytes(4, "little"), (9).to_bytes(4, "little"))
    assert "damaged" in refusal(written(tmp_path / "grid.zip", data))


def test_deep_nesting_is_refused(tmp_path):
    data = zipped(coast_model("3.0"))
    for _ in range(3):
        data = zipped({"inner.zip": data})
    assert "nested more than 3 deep" in refusal(written(tmp_path / "grid.zip", data))


def test_line_that_cgmes_3_marks_out_of_service_is_out(tmp_path):
    files = coast_model("3.0")
    running = '"#B"><cim:Equipment.inService>true'
    files["coast_SSH.xml"] = files["coast_SSH.xml"].replace(running, running.replace("true", "false"))
    assert list(load(written(tmp_path / "coast.zip", zipped(files))).net.line.in_service) == [True, False]


def test_declared_korean_encoding_is_honoured(tmp_path):
    files = coast_model("2.4.15")
    files["coast_EQ.xml"] = files["coast_EQ.xml"].replace("UTF-8", "EUC-KR").replace("Farm", "한림").encode("euc-kr")
    assert list(load(written(tmp_path / "coast.zip", zipped(files))).net.sgen.name) == ["한림"]


def limit(kind, terminal, rule, value, name):
    return [
        element("OperationalLimitSet", f"set{name}", Terminal=f"#{terminal}"),
        element(kind, name, OperationalLimitSet=f"#set{name}", OperationalLimitType=f"#{rule}", value=value),
    ]


def test_every_set_of_limits_counts_but_not_a_warning_threshold(tmp_path):
    added = [
        *(element("OperationalLimitType", name, name=name) for name in ("PATL", "PATLT")),
        element("OperationalLimitType", "TATL", name="TATL", acceptableDuration=900),
        *limit("CurrentLimit", "A_2", "PATL", 400, "far"),
        *limit("CurrentLimit", "A_2", "PATLT", 300, "warning"),
        *limit("CurrentLimit", "A_2", "TATL", 500, "temporary"),
        *limit("ApparentPowerLimit", "B_1", "PATL", 60, "apparent"),
        *limit("CurrentLimit", "T1_2", "PATL", 700, "winding"),
    ]
    net = load(edited(tmp_path, added=added)).net
    columns = ["max_i_from_ka", "max_i_to_ka", "max_s_from_mva", "max_loading_percent_nminus1"]
    np.testing.assert_allclose(net.line[columns], [[0.6, 0.4, np.nan, 125], [0.6, np.nan, 60, np.nan]])
    assert net.trafo.max_i_lv_ka[0] == pytest.approx(0.7)


def test_limit_given_only_as_normal_value_counts(tmp_path):
    path = edited(
        tmp_path,
        ("<cim:CurrentLimit.value>600</cim:CurrentLimit.value>", ""),
        ("normalValue>600", "normalValue>450"),
        version="3.0",
    )
    assert list(load(path).net.line.max_i_from_ka) == pytest.approx([0.45, 0.6])


def test_symmetrical_phase_shifter_is_at_its_step(tmp_path):
    steps = {"lowStep": -9, "highStep": 9, "neutralStep": 0, "normalStep": 0, "voltageStepIncrement": 2}
    added = [element("PhaseTapChangerSymmetrical", "shifter", TransformerEnd="#end1", **steps)]
    state = element("PhaseTapChangerSymmetrical", "#shifter", step=5)
    net = solved(
        load(
            edited(tmp_path, ("<cim:EnergyConsumer rdf:about", f"{state}<cim:EnergyConsumer rdf:about"), added=added)
        ).net
    )
    shift = net.res_bus.va_degree[2] - solved(coast_grid()).res_bus.va_degree[2]
    assert shift == pytest.approx(-np.degrees(2 * np.arctan(5 * 0.02 / 2)))


def test_line_open_at_one_end_draws_its_charging_current(tmp_path):
    closed = '"#B_2"><cim:ACDCTerminal.connected>true'
    net = solved(load(edited(tmp_path, (closed, closed.replace("true", "false")))).net)
    assert net.res_line.i_ka[1] == pytest.approx(60e-6 * net.res_bus.vm_pu[1] * 110 / 3**0.5, rel=1e-3)


def test_missing_power_is_noted(tmp_path):
    grid = load(edited(tmp_path, ("<cim:EnergyConsumer.p>60</cim:EnergyConsumer.p>", "")))
    assert "gives no power for these, so they have their fixed part or none: Town." in grid.notes[0]


@pytest.mark.parametrize("version", ["2.4.15", "3.0"])
def test_breakers_and_a_border_node_beside_a_bus_branch_part(tmp_path, version):
    added = [
        element("ConnectivityNode", "bay", name="Bay", ConnectivityNodeContainer="#level110"),
        element("Line", "corridor"),
        element("ConnectivityNode", "border", name="Border", ConnectivityNodeContainer="#corridor"),
        element("Breaker", "breaker", name="Q1", ratedCurrent=1250, open="false"),
        element("ACLineSegment", "tie", name="Tie", r=1, x=4),
        element("EquivalentInjection", "abroad", name="Abroad", p=10, q=0),
        element("Terminal", "breaker_1", ConductingEquipment="#breaker", TopologicalNode="#Town"),
        *(
            element("Terminal", f"{name}_{node}", ConductingEquipment=f"#{name}", ConnectivityNode=f"#{node}")
            for name, node in (("breaker", "bay"), ("tie", "bay"), ("tie", "border"), ("abroad", "border"))
        ),
    ]
    net = solved(load(edited(tmp_path, added=added, version=version)).net)
    assert dict(zip(net.bus.name, net.bus.vn_kv, strict=True)) == {"North": 380} | dict.fromkeys(
        ("Coast", "Town", "Bay", "Border"), 110
    )
    assert net.switch[["name", "closed", "in_ka"]].to_numpy().tolist() == [["Q1", True, 1.25]]
    assert (net.res_line.p_to_mw[2], list(net.sgen.name)) == (pytest.approx(-10), ["Farm"])


RULES = [
    element("OperationalLimitType", "PATL", name="PATL"),
    element("OperationalLimitType", "TATL", name="TATL", acceptableDuration=900),
]


def three_windings(*limits):
    """W, of 40, 30 and 10 MVA, beside T1."""
    added = [element("PowerTransformer", "W", name="W"), element("BaseVoltage", "kv20", nominalVoltage=20), *RULES]
    added.append(element("TopologicalNode", "Works", BaseVoltage="#kv20"))
    for end, node, kv, mva, x in ((1, "North", 380, 40, 60), (2, "Town", 110, 30, 2), (3, "Works", 20, 10, 1)):
        winding = {"PowerTransformer": "#W", "endNumber": end, "Terminal": f"#W_{end}"}
        added.append(
            element("Terminal", f"W_{end}", ConductingEquipment="#W", sequenceNumber=end, TopologicalNode=f"#{node}")
        )
        added.append(element("PowerTransformerEnd", f"winding{end}", **winding, ratedS=mva, ratedU=kv, x=x))
    return added + [part for at, stated in enumerate(limits) for part in limit("CurrentLimit", *stated, f"W{at}")]


def test_limit_of_one_winding_leaves_the_others_their_rated_power(tmp_path):
    row = load(edited(tmp_path, added=three_windings(("W_3", "PATL", 300)))).net.trafo3w.loc[0]
    expected = [40 / 3**0.5 / 380, 30 / 3**0.5 / 110, 0.3]
    assert [row.max_i_hv_ka, row.max_i_mv_ka, row.max_i_lv_ka] == pytest.approx(expected)


def test_margin_of_a_small_winding_does_not_hold_for_the_others(tmp_path):
    permanent = [("W_1", "PATL", 100), ("W_2", "PATL", 300), ("W_3", "PATL", 200)]
    temporary = [("W_1", "TATL", 110), ("W_2", "TATL", 360), ("W_3", "TATL", 400)]
    net = load(edited(tmp_path, added=three_windings(*permanent, *temporary))).net
    assert net.trafo3w.max_loading_percent_nminus1[0] == pytest.approx(110)


def test_margin_in_mw_does_not_hold_for_a_current(tmp_path):
    added = [*limit("ActivePowerLimit", "A_1", "PATL", 50, "p"), *limit("ActivePowerLimit", "A_1", "TATL", 100, "t")]
    assert "max_loading_percent_nminus1" not in load(edited(tmp_path, added=RULES + added)).net.line


def test_transformer_with_only_a_temporary_limit_keeps_its_rated_power(tmp_path):
    row = load(edited(tmp_path, added=RULES + limit("CurrentLimit", "T1_1", "TATL", 300, "t"))).net.trafo.loc[0]
    rated_ka = 160 / 3**0.5 / 380
    assert [row.max_i_hv_ka, row.max_loading_percent_nminus1] == pytest.approx([rated_ka, 30 / rated_ka])


@pytest.mark.parametrize(
    ("rule", "value", "note"), [("TATL", 500, "below the permanent one"), ("bare", 900, "without a duration")]
)
def test_doubtful_temporary_limit_is_noted(tmp_path, rule, value, note):
    added = [*RULES, element("OperationalLimitType", "bare", name="TATL")]
    assert note in load(edited(tmp_path, added=added + limit("CurrentLimit", "A_1", rule, value, "t"))).notes[0]


def test_flag_may_be_a_digit_but_no_other_word(tmp_path):
    closed = '"#B_2"><cim:ACDCTerminal.connected>true'
    assert list(load(edited(tmp_path, (closed, closed.replace("true", "0")))).net.switch.closed) == [False]
    assert "connected is 'no'" in refusal(edited(tmp_path, (closed, closed.replace("true", "no"))))


def test_normal_state_of_service_holds_unless_ssh_gives_one(tmp_path):
    spare = "<cim:Equipment.normallyInService>false</cim:Equipment.normallyInService>"
    changes = [(f'rdf:ID="{name}">', f'rdf:ID="{name}">{spare}') for name in "AB"]
    path = edited(tmp_path, *changes, (element("Equipment", "#B", inService="true"), ""), version="3.0")
    assert list(load(path).net.line.in_service) == [True, False]


def tabled(kind, steps):
    points = [
        element(f"{kind}TapChangerTablePoint", f"point{step}", **{f"{kind}TapChangerTable": "#table"}).replace(
            "</", f"<cim:TapChangerTablePoint.step>{step}</cim:TapChangerTablePoint.step></"
        )
        for step in steps
    ]
    return [element(f"{kind}TapChangerTable", "table"), *points]


@pytest.mark.parametrize("steps", [(), (0, 2), (0, 1)])
def test_incomplete_table_of_a_phase_shifter_is_refused(tmp_path, steps):
    changer = {"lowStep": 0, "highStep": 2, "neutralStep": 0, "step": 2, "PhaseTapChangerTable": "#table"}
    added = [element("PhaseTapChangerTabular", "shifter", TransformerEnd="#end1", **changer), *tabled("Phase", steps)]
    assert "its table has a gap, or lacks the saved step" in refusal(edited(tmp_path, added=added))


def test_incomplete_table_of_ratios_gives_way_to_the_voltage_step(tmp_path):
    added = [element("RatioTapChanger", "#tap", RatioTapChangerTable="#table"), *tabled("Ratio", (0, 1))]
    grid = load(edited(tmp_path, added=added))
    assert "table is incomplete" in grid.notes[0]
    assert_same_flow(grid.net, coast_grid())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"#end1"', '"#end9"', "its TransformerEnd is in none of the files"),
        ("PowerTransformerEnd.x>", "PowerTransformerEnd.x0>", "none of its ends has PowerTransformerEnd.x"),
    ],
)
def test_incomplete_transformer_is_refused(tmp_path, old, new, message):
    files = {name: text.replace(old, new) for name, text in coast_model("2.4.15").items()}
    assert message in refusal(written(tmp_path / "coast.zip", zipped(files)))


def test_lower_rated_power_of_two_windings_counts(tmp_path):
    second = '"#kv110"/><cim:PowerTransformerEnd.ratedS>160'
    assert load(edited(tmp_path, (second, second.replace("160", "120")))).net.trafo.sn_mva[0] == 120


@pytest.mark.parametrize("terminal", ["load_1", "nowhere"])
def test_limit_that_is_on_no_branch_is_noted(tmp_path, terminal):
    grid = load(edited(tmp_path, added=RULES + limit("CurrentLimit", terminal, "PATL", 50, "stray")))
    assert grid.notes == ("Limits that are on no branch or switch are not judged: stray.",)


def test_limit_on_a_winding_is_at_its_terminal(tmp_path):
    added = [part.replace("Set.Terminal", "Set.Equipment") for part in limit("CurrentLimit", "end2", "PATL", 500, "w")]
    assert load(edited(tmp_path, added=RULES + added)).net.trafo.max_i_lv_ka[0] == 0.5


def test_equivalent_branch_needs_only_its_reactance(tmp_path):
    added = [element("EquivalentBranch", "rest", name="Rest", x=30, x21=20)]
    added += [
        element("Terminal", f"rest{node}", ConductingEquipment="#rest", TopologicalNode=f"#{node}")
        for node in ("Coast", "Town")
    ]
    grid = load(edited(tmp_path, added=added))
    assert grid.net.line.x_ohm_per_km[2] == pytest.approx(30)
    assert grid.notes[0] == "Equivalent branches have their forward impedance both ways: Rest."


def test_second_ratio_tap_changer_is_at_its_step(tmp_path):
    steps = {"lowStep": -3, "highStep": 3, "neutralStep": 0, "normalStep": 0, "step": 2, "stepVoltageIncrement": 2}
    added = [element("RatioTapChanger", "second", TransformerEnd="#end2", **steps)]
    net = solved(load(edited(tmp_path, ("p>60<", "p>20<"), ("q>10<", "q>0<"), added=added)).net)
    assert net.res_bus.vm_pu[1] == pytest.approx(1.05 / 1.025 * 1.04, abs=2e-3)


@pytest.mark.parametrize(("sections", "notes"), [("2", 0), ("2.0", 0), ("1.8", 1)])
def test_shunt_has_its_saved_sections_whatever_its_normal_ones(tmp_path, sections, notes):
    bank = element("LinearShuntCompensator", "bank", bPerSection=1e-3, normalSections=1, sections=sections)
    terminal = element("Terminal", "bank_1", ConductingEquipment="#bank", TopologicalNode="#Town")
    grid = load(edited(tmp_path, added=[bank, terminal]))
    assert (grid.net.shunt.q_mvar[0], len(grid.notes)) == (pytest.approx(-24.2), notes)


def test_missing_reactive_power_is_noted(tmp_path):
    assert (
        "no reactive power" in load(edited(tmp_path, ("<cim:EnergyConsumer.q>10</cim:EnergyConsumer.q>", ""))).notes[0]
    )
