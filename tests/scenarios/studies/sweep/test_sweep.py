import json
import shutil
import signal
import subprocess
import threading
from contextlib import chdir, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
from typer import Exit

import gridtwin
from gridtwin.commands.study.sweep import sweep as command
from scenarios.progress import Unwatched
from scenarios.studies.sweep.folder import RunStore
from scenarios.studies.sweep.job import sweep_job
from scenarios.studies.sweep.parcel import InputFile
from scenarios.studies.sweep.run import sweep
from scenarios.studies.sweep.worker import REPLAYER
from tests import coast
from tests.clusters import is_gone, running_cluster
from tests.servers import wait_until

HERE = Path("/proc/self/cwd")  # each process's own working folder, so the client's paths lead a worker nowhere
WINDY = {"start": "2024-01-05 00:00", "end": "2024-01-05 18:00"}
SWEEP = {
    "periods": {"windy": WINDY},
    "variants": {"as built": {}, "<b>larger": {"plants.wind.scale": 1.5, "branches.Inner a.added_circuits": 1}},
}
QUICK = {"forecast": {"model": "persistence", "horizon": "15min"}, "uncertainty": {"method": "none"}}

pytestmark = pytest.mark.skipif(not HERE.exists(), reason="there is no /proc")


def replayers(process):
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [child] * (REPLAYER in child.cmdline())
    return found


def run_sweep(case, cluster, overrides=None, resume=False):
    with chdir(case):
        job = sweep_job(HERE / "scenario.yaml", "out", overrides or {}, resume)
        return sweep(job, Unwatched(), cluster.address)


def run_ids(case):
    return {path.parent.name: json.loads(path.read_text())["run_id"] for path in case.glob("out/runs/*/summary.json")}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("workers")) as running:
        running.add_worker()
        running.add_worker()
        yield running


@pytest.fixture(scope="module")
def first(cluster, tmp_path_factory):
    """A sweep during which a worker was killed in the middle of a run: its folder, its table, and the orphan."""
    keys = QUICK | {"study": {"sweep": SWEEP}, "influx": {"url": "http://127.0.0.1:1"}}
    case, orphans = coast.write_scenario(tmp_path_factory.mktemp("client"), **keys).parent, []

    def kill_a_busy_worker():
        for worker in cluster.workers:
            for replayer in replayers(worker):
                if list(Path(replayer.cwd()).glob("runs/*/summary.json")):
                    worker.kill()
                    orphans.append(replayer)
                    return True
        return False

    killer = threading.Thread(target=wait_until, args=[kill_a_busy_worker, "a run is under way", 300])
    killer.start()
    comparison = run_sweep(case, cluster)
    killer.join()
    return case, comparison.table, orphans


@pytest.fixture
def case(first, tmp_path):
    return shutil.copytree(first[0], tmp_path / "moved")


def test_the_runs_equal_serial_ones_although_a_worker_was_killed(first, tmp_path):
    case, table, (orphan,) = first
    for row, keys in zip(table.itertuples(), SWEEP["variants"].values(), strict=True):
        overrides = WINDY | keys | {"influx": None}
        serial = gridtwin.replay(case / "scenario.yaml", tmp_path / str(row.Index), overrides=overrides)
        coast.assert_same_tables(serial, gridtwin.Run(case / "out" / row.folder))
        assert (row.insecure_steps, row.curtailed_mwh) == (serial.steps.insecure.sum(), serial.summary["curtailed_mwh"])
        assert row.bottleneck == serial.ledger.groupby("bottleneck").lost_mwh.sum().idxmax()
    assert table.available_mwh[1] == pytest.approx(1.5 * table.available_mwh[0])
    wait_until(lambda: is_gone(orphan), "the killed worker's replay has ended")


def test_a_run_that_came_back_resumes_with_the_clients_paths_whatever_its_study_section(first):
    case, table, _ = first
    with chdir(case):
        run = gridtwin.replay(out=case / "out" / table.folder[1], overrides={"study.sweep.months": "all"}, resume=True)
    assert run.summary["steps"] == 72
    assert "influx" not in (run.path / "scenario.yaml").read_text()
    page = (case / "out" / "report.html").read_text()
    assert all(f'href="{folder}/report.html"' in page for folder in table.folder)
    assert "&lt;b&gt;larger" in page and "<b>larger" not in page
    assert pd.read_csv(case / "out" / "comparison.csv").variant.tolist() == list(SWEEP["variants"])


def test_a_larger_sweep_keeps_the_finished_runs_and_a_failing_run_stops_no_other(case, cluster):
    before = run_ids(case)
    periods = {"no data": {"start": "2025-01-01", "end": "2025-01-02"}, "windy": WINDY}
    variants = SWEEP["variants"] | {"the same": {"seed": 0}, "lifo": {"curtailment.strategy": "lifo"}}
    comparison = run_sweep(case, cluster, {"study.sweep.periods": periods, "study.sweep.variants": variants})
    table, summary = comparison.table, comparison.summary
    assert table.status.tolist() == ["failed", "complete"] * 4
    assert (summary["kept_runs"], summary["replayed_runs"], summary["failed_runs"]) == (2, 1, 3)
    assert before.items() < run_ids(case).items()
    assert "the readings cover 2024-01-01" in table.error[0]
    assert "the readings cover 2024-01-01" in (case / "out" / "report.html").read_text()
    assert run_sweep(case, cluster, {"study.sweep.variants": variants}).summary["kept_runs"] == 3


def test_a_run_on_a_changed_file_is_made_again_and_the_earlier_one_stays(case, cluster):
    before, one = run_ids(case), {"study.sweep.variants": {"as built": {}}}
    (coast.wind() / 2).to_csv(case / "generation.csv")
    with pytest.raises(gridtwin.InputError, match="other settings or input files"):
        run_sweep(case, cluster)
    table = run_sweep(case, cluster, one, resume=True).table
    assert table.available_mwh[0] == pytest.approx(coast.wind().loc["2024-01-05"][:72].sum().sum() / 8)
    assert before.items() < run_ids(case).items()


def test_a_sweep_whose_runs_were_cleared_away_is_not_replaced_by_another(case):
    shutil.rmtree(case / "out" / "runs")
    with pytest.raises(gridtwin.InputError, match="other settings or input files"):
        sweep_job(case / "scenario.yaml", case / "out", {"seed": 5}, resume=False)


def test_resuming_a_mistyped_folder_does_not_start_the_example(tmp_path):
    with pytest.raises(gridtwin.InputError, match="no sweep here"):
        sweep_job(None, tmp_path / "mistyped", {}, resume=True)


def test_setting_a_key_that_is_swept_is_refused(tmp_path):
    overrides = {"study.sweep.keys.seed": [1, 2], "seed": 3}
    with pytest.raises(gridtwin.InputError, match="the sweep varies this key"):
        sweep_job("demo", tmp_path, overrides, resume=False)


def test_a_damaged_run_does_not_count_as_finished_and_keeps_its_name(case):
    run = sweep_job(case / "scenario.yaml", case / "out", {}, resume=False).runs[0]
    folder = RunStore(case / "out").finished(run)
    (folder / "summary.json").write_text("{")
    assert RunStore(case / "out").finished(run) is None
    assert RunStore(case / "out").name_for(run) == f"windy_as-built-2-{run.fingerprint}"


def test_a_run_whose_process_is_killed_every_time_is_reported(case, cluster):
    (worker,) = (worker for worker in cluster.workers if worker.poll() is None)
    over = threading.Event()

    def kill_its_processes():
        while not over.wait(0.05):
            for replayer in replayers(worker):
                with suppress(psutil.NoSuchProcess):
                    replayer.kill()

    killer = threading.Thread(target=kill_its_processes)
    killer.start()
    try:
        table = run_sweep(case, cluster, {"study.sweep.variants.other.seed": 1}).table
    finally:
        over.set()
        killer.join()
    assert table.status.tolist() == ["complete", "complete", "failed"]
    assert table.error[2].startswith("Its process was ended by signal 9")


def test_the_command_exits_with_1_and_names_the_run_that_failed(case, cluster, capsys, monkeypatch):
    def unreadable(file):
        raise gridtwin.InputError(file.path.name, "it is gone.", "Bring it back.")

    monkeypatch.setattr(InputFile, "content", unreadable)
    with chdir(case), pytest.raises(Exit) as end:
        command(None, Path("out"), ["study.sweep.variants.other.seed=1"], resume=True, scheduler=cluster.address)
    out, err = capsys.readouterr()
    assert end.value.exit_code == 1
    assert "Failed: windy, other. grid.json: it is gone." in out and "Runs: 2 kept from before, 1 failed." in out
    assert "influx is ignored" in err


def test_ctrl_c_leaves_no_process_and_says_how_to_go_on(tmp_path):
    scenario = coast.write_scenario(tmp_path, **QUICK)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with psutil.Popen(
        coast.command("study", "sweep", scenario), cwd=tmp_path, preexec_fn=coast.hear_ctrl_c, **pipes
    ) as client:
        wait_until(lambda: client.poll() is not None or replayers(client), "a run has begun", 300)
        family = [client, *client.children(recursive=True)]
        for process in family:  # as a terminal does
            process.send_signal(signal.SIGINT)
        errors = client.communicate()[1]
    assert client.returncode == 1
    assert errors.endswith("Stopped.\nTo continue: gridtwin study sweep --resume --out runs/scenario-sweep\n")
    assert "Traceback" not in errors
    wait_until(lambda: all(map(is_gone, family)), "all its processes have ended", 20)
    with chdir(tmp_path):
        assert sweep_job(scenario, None, {}, resume=False).folder == Path("runs/scenario-sweep")
