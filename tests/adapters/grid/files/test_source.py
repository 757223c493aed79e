import pickle
import subprocess
import sys

import pytest

from adapters.errors import InputError
from adapters.grid.files import limits
from adapters.grid.files.source import Format, identify


def test_refusal_needs_no_heavy_import():
    code = (
        "import sys, adapters.grid.files.source; sys.exit(bool({'pandas', 'numpy', 'pandapower'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("name", ["grid.p", "grid.json", "grid.xlsx"])
def test_pickle_is_refused_under_any_name(tmp_path, name, protocol):
    (tmp_path / name).write_bytes(pickle.dumps({"bus": [1, 2]}, protocol))
    with pytest.raises(InputError, match="opening a pickle runs whatever code it holds"):
        identify(str(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("grid.json", b"", "empty"),
        ("grid.m", b"\xef\xbb\xbf\r\n", "empty"),
        ("grid.sav", b"0, 100.0", "not a grid format"),
    ],
)
def test_empty_or_unknown_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        identify(str(tmp_path / name))


def test_misspelt_file_gets_a_suggestion(tmp_path):
    (tmp_path / "coast.json").write_text("{}")
    with pytest.raises(InputError, match=r"no such file.\nDid you mean .*coast\.json"):
        identify(str(tmp_path / "caost.json"))


def test_folder_without_cgmes_files_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no \.xml or \.zip file"):
        identify(str(tmp_path))


def test_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "grid.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 500 MB"):
        identify(str(tmp_path / "grid.json"))


def test_bare_code_is_simbench_unless_a_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "1-HV-mixed--1-no_sw"
    assert identify(code) == identify(f"simbench:{code}")
    (tmp_path / code).write_text('{"_module": "pandapower.auxiliary"}', encoding="utf-16")
    assert identify(code).format is Format.JSON
