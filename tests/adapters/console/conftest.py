from dataclasses import dataclass

import pytest

from adapters.console.address import TOKEN_VARIABLE
from adapters.run.reader import RunFolder
from tests.adapters.console import metered, shift
from tests.browser import chromium, visit  # noqa: F401


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@pytest.fixture
def console(tmp_path):
    with shift.rehearsing(tmp_path) as client:
        yield client


@dataclass(frozen=True)
class Played:
    run: RunFolder
    grid: dict
    states: list  # by step, after the operator's actions


@pytest.fixture(scope="session")
def played(tmp_path_factory):
    """The line trips at step 2. The operator waits a step and accepts the cut, which stays in force to the end."""
    folder = tmp_path_factory.mktemp("played")
    with shift.rehearsing(folder) as client:
        states = [client.state(), client.step(), client.step()]
        client.step()
        states += [client.act(type="accept"), *(client.step() for _ in range(8))]
        client.reach("finished")
        return Played(RunFolder.open(folder / "run"), client.view()["grid"], states)


@pytest.fixture(scope="session")
def watched(tmp_path_factory):
    return metered.watch(tmp_path_factory.mktemp("watched"))
