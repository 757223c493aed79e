import subprocess
import sys

import pytest

from tests import coast

SCRIPT = "import gridtwin\ngridtwin.replay('demo')\n"


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", ["adapters", "configs", "scenarios", "sim", "twin"])
def test_a_script_that_is_named_like_an_inner_package_is_told_so(tmp_path, name):
    (tmp_path / f"{name}.py").write_text(SCRIPT)
    message = f"{name}.py: it hides the package {name}, which is a part of gridtwin.\nRename it"
    script, command = python(tmp_path, f"{name}.py"), python(tmp_path, "-m", "gridtwin", "replay")
    assert message in script.stderr and "circular" not in script.stderr
    assert (command.returncode, message in command.stderr, "Traceback" in command.stderr) == (2, True, False)


def test_a_script_that_only_reads_a_run_may_be_called_sim(replay, tmp_path):
    run = replay(end=f"{coast.START} 01:00")
    (tmp_path / "sim.py").write_text(f"import gridtwin\nprint(len(gridtwin.Run({str(run.path)!r}).steps))\n")
    assert python(tmp_path, "sim.py").stdout == "4\n"
