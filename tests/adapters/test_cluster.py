import os
import socket

import dask
import psutil
import pytest
from distributed import Client

from adapters import cluster as clusters
from adapters import cluster_tasks
from adapters.cluster import cluster
from adapters.cluster_tasks import TaskFailure, completed
from adapters.errors import InputError
from adapters.signals import Stopped
from tests.clusters import running_cluster
from tests.servers import wait_until


def test_local_workers_have_one_thread_listen_on_loopback_and_outlive_a_task_that_kills_them(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    before, others = dict(os.environ), set(psutil.Process().net_connections())
    work = {
        "kills": "__import__('os')._exit(1)",
        "raises": "1 / 0",
        "works": "__import__('os').getenv('OMP_NUM_THREADS')",
    }
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), cluster(None, 1) as client:
        results = dict(completed(client, eval, work.items(), lambda _: None, print))
        own = set(psutil.Process().net_connections()) - others
        own |= set(psutil.Process(client.submit(os.getpid).result()).net_connections())
    assert results["works"] == "1"
    assert results["raises"] == TaskFailure("Its worker failed: ZeroDivisionError: division by zero")
    assert results["kills"].cause.startswith("Its worker died")
    assert {each.laddr.ip for each in own if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert dict(os.environ) == before


def test_an_address_where_nothing_answers_is_refused(monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"), cluster(address, None):
            pass


@pytest.mark.parametrize("address", ["", "http://127.0.0.1:1", "127.0.0.1:port"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="this cannot be used"), cluster(address, None):
        pass


def test_a_scheduler_is_not_combined_with_local_workers():
    with pytest.raises(InputError, match="cannot be combined"), cluster("tcp://127.0.0.1:1", 2):
        pass


def test_each_way_in_which_a_cluster_can_be_unfit_has_its_message(tmp_path, monkeypatch):
    other = tmp_path / "other" / "gridtwin-99.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Name: gridtwin\nVersion: 99\n")

    def refused(message):
        with pytest.raises(InputError, match=message), cluster(own.address, None):
            pass

    with running_cluster(tmp_path) as own, Client(own.address, set_as_default=False) as admin:
        with monkeypatch.context() as patch:
            patch.setattr(clusters, "WORKER_SECONDS", 0.2)
            refused("has no workers")
        own.add_worker()
        with cluster(own.address, None) as client:
            admin.run(exec, f"import sys; sys.path[:] = [{str(other.parent)!r}]")
            refused("the worker at .* has gridtwin 99")
            admin.run(exec, "import sys; sys.path.clear()")
            refused("the worker at .* has no gridtwin")

            own.workers[0].kill()
            wait_until(lambda: not client.nthreads(), "the scheduler has lost its worker")
            monkeypatch.setattr(cluster_tasks, "NOTE_AFTER_SECONDS", 0)
            notes = []

            def lose_the_scheduler(note):
                notes.append(note)
                own.scheduler.kill()

            monkeypatch.setattr(cluster_tasks, "SILENCE_SECONDS", 2)
            with pytest.raises(Stopped) as stop:
                list(completed(client, abs, [("never", 1)], lambda _: None, lose_the_scheduler))
    assert notes == ["No worker is left. Waiting up to 10 minutes for one."]
    assert stop.value.__notes__ == ["The connection to the scheduler was lost."]
