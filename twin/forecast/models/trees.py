"""The XGBoost and random forest baselines of Devi et al. (2021), on the inputs that the default network's head has."""

from abc import abstractmethod
from typing import Any

import numpy as np

from twin.arrays import Integers, Reals, State, nested, part_of
from twin.forecast.fitting.point import PointModel
from twin.forecast.known import Known
from twin.forecast.neural.windows import WindowMaker, fit_scales

LOOKBACK = 24  # steps in which the latest reading and its trend are looked for
MOST_WINDOWS = 30_000
LEADS_PER_WINDOW = 2
WINDOWS_AT_ONCE = 2000


class _Trees(PointModel):
    """One ensemble for all plants and leads, which predicts the change from the latest reading."""

    @abstractmethod
    def grow(self, features: Reals, changes: Reals, seed: int) -> State: ...

    @abstractmethod
    def changes(self, features: Reals, trees: State) -> Reals: ...

    def learn(self, known: Known, origins: Integers, held_out: Integers) -> State:
        maker, count = WindowMaker(self.task, LOOKBACK, fit_scales(self.task, known)), len(self.task.columns)
        random, tables, changes = np.random.default_rng(self.task.seed), [], []
        chosen = random.permutation(len(origins) * count)[:MOST_WINDOWS]
        for some in np.array_split(chosen, 1 + len(chosen) // WINDOWS_AT_ONCE):
            rows, plants = origins[some // count], some % count
            features, latest = _features(maker, known, rows, plants)
            drawn = np.arange(len(some)), random.integers(self.task.horizon, size=(LEADS_PER_WINDOW, len(some)))
            tables += list(features[drawn])
            changes += list((maker.targets(known, rows, plants) - latest)[drawn])
        table, change = np.concatenate(tables), np.concatenate(changes)
        usable = ~np.isnan(change) | np.isnan(change).all()
        trees = self.grow(table[usable], np.nan_to_num(change[usable]), int(random.integers(2**31)))
        return nested("scales", maker.scales) | nested("trees", trees)

    def medians(self, known: Known, origins: Integers, fitted: State) -> Reals:
        maker, plants = WindowMaker(self.task, LOOKBACK, part_of(fitted, "scales")), np.arange(len(self.task.columns))
        features, latest = _features(maker, known, origins.repeat(len(plants)), np.tile(plants, len(origins)))
        changes = self.changes(features.reshape(-1, features.shape[-1]), part_of(fitted, "trees"))
        return (latest + changes.reshape(len(latest), -1)).reshape(len(origins), len(plants), -1).swapaxes(1, 2)


class Boosted(_Trees):
    """The state is XGBoost's own model format, as bytes."""

    _loaded: tuple[Any, Any] = (None, None)  # the bytes, and their booster

    def grow(self, features: Reals, changes: Reals, seed: int) -> State:
        import xgboost

        settings = {"objective": "reg:absoluteerror", "eta": 0.1, "max_depth": 7, "min_child_weight": 20, "max_bin": 64}
        settings |= {"colsample_bytree": 0.6, "seed": seed, "nthread": 1}
        booster = xgboost.train(settings, xgboost.DMatrix(features, changes, nthread=1), num_boost_round=200)
        return {"booster": np.frombuffer(booster.save_raw("ubj"), np.uint8)}

    def changes(self, features: Reals, trees: State) -> Reals:
        import xgboost

        if self._loaded[0] is not trees["booster"]:
            self._loaded = trees["booster"], xgboost.Booster({"nthread": 1}, model_file=bytearray(trees["booster"]))
        return self._loaded[1].inplace_predict(features)


class Forest(_Trees):
    """scikit-learn grows the trees. It can store them only as a pickle, so they are kept and walked as arrays."""

    def grow(self, features: Reals, changes: Reals, seed: int) -> State:
        from sklearn.ensemble import RandomForestRegressor

        rows = min(len(changes), 15_000)
        forest = RandomForestRegressor(40, min_samples_leaf=5, max_features=0.25, max_samples=rows, random_state=seed)
        return forest_arrays(forest.fit(features, changes))

    def changes(self, features: Reals, trees: State) -> Reals:
        row, node = np.arange(len(features))[:, None], np.tile(trees["root"], (len(features), 1))
        for _ in range(int(trees["depth"])):
            node = trees["children"][
                node, (features[row, trees["feature"][node]] > trees["threshold"][node]).view("i1")
            ]
        return trees["value"][node].mean(axis=1)


def forest_arrays(forest: Any) -> State:
    """The nodes of all trees in one list. A leaf is its own child on both sides."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    root = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = [
        first + np.where(tree.children_left < 0, np.arange(tree.node_count), [tree.children_left, tree.children_right])
        for first, tree in zip(root, trees, strict=True)
    ]
    return {
        "root": root,
        "depth": np.array(max(tree.max_depth for tree in trees)),
        "children": np.concatenate(children, axis=1).T.astype(np.int32),
        "feature": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]).astype(np.int32),
        "threshold": np.concatenate([tree.threshold for tree in trees]),
        "value": np.concatenate([tree.value.ravel() for tree in trees]),
    }


def _features(maker: WindowMaker, known: Known, origins: Integers, plants: Integers) -> tuple[Reals, Reals]:
    """[windows, leads, features], and the latest reading as [windows, 1]."""
    windows = maker.windows(known, origins, plants)
    shared = np.column_stack([windows.present, plants])[:, None].repeat(maker.task.horizon, axis=1)
    return np.concatenate([windows.ahead, shared], axis=-1, dtype=np.float32), windows.latest[:, None]
