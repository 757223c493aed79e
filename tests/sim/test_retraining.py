import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sim.retraining import BackgroundRetrainer, Retrainer
from tests.twin.forecast.history import HORIZON, feeds_of

PLANTS = np.ones(1, bool)


class Level:
    """Forecasts one level, and learns the next from a function."""

    def __init__(self, learn):
        self.level, self.learn = 0.4, learn

    def retrain(self, known):
        self.level = self.learn()
        return 0.01

    def predict(self, known):
        return np.full((HORIZON, 1, 9), self.level)

    def state(self):
        return {"level": np.array(self.level)}

    def restore(self, state):
        self.level = float(state["level"])


@pytest.fixture
def known():
    return feeds_of(np.full((200, 1), 0.5)).known_at(199)


@pytest.mark.parametrize(
    ("learn", "level", "refusal"),
    [
        (lambda: 0.45, 0.45, ""),
        (lambda: 0.38, 0.38, ""),
        (lambda: 0.1, 0.4, "recent loss is 0.2000, against 0.0500"),
        (lambda: np.nan, 0.4, "no finite loss"),
        (lambda: 1 / 0, 0.4, "ZeroDivisionError"),
    ],
)
def test_the_old_model_stays_if_the_new_one_fails_or_is_clearly_worse(known, learn, level, refusal):
    model = Level(learn)
    retrainer = Retrainer(model, PLANTS)
    retrainer.begin(known)
    result = retrainer.adopt(0)
    assert model.level == level
    assert refusal in result.refusal
    assert bool(refusal) == bool(result.refusal)


def test_the_old_model_serves_while_the_new_one_trains(known):
    may_finish, log, serving = threading.Event(), [], Level(None)
    with ThreadPoolExecutor(1) as executor:
        candidate = Level(lambda: may_finish.wait(60) * 0.5)
        retrainer = BackgroundRetrainer(serving, PLANTS, candidate, executor, lambda *times: log.append(times))
        retrainer.begin(known)
        assert (retrainer.adopt(1), serving.level) == (None, 0.4)
        may_finish.set()
    assert retrainer.adopt(2).loss == 0.01
    assert (serving.level, log) == (0.5, [(known.calendar.unix_s[199], 2)])


def test_a_logged_retraining_serves_from_the_logged_time_also_after_a_restart(known):
    begun, model = int(known.calendar.unix_s[199]), Level(lambda: 0.5)
    first, second = (Retrainer(model, PLANTS, {begun: begun + 1800}) for _ in range(2))
    first.begin(known)
    second.restore(first.state())
    assert (second.adopt(begun + 900), model.level) == (None, 0.4)
    assert second.adopt(begun + 1800).loss == 0.01
    assert model.level == 0.5
