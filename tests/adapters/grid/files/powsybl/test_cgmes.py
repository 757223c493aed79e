import io
import zipfile

import pytest

from adapters.grid.files import limits
from tests.adapters.grid.files.cgmes_models import coast_model
from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, refusal, written


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(tmp_path, *replacements):
    files = coast_model("2.4.15")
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
    assert list(grid.net.line.x_ohm_per_km * grid.net.line.length_km) == [-3, 8]
    assert grid.notes == ("Branches without a rating never count as overloaded: line 1.",)


def test_line_without_reactance_becomes_a_switch(tmp_path):
    grid = load(edited(tmp_path, ("Segment.x>8<", "Segment.x>0<")))
    assert grid.net.switch[["name", "bus", "element", "closed"]].to_numpy().tolist() == [["A", 1, 2, True]]
    assert "switches: A" in grid.notes[0]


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
