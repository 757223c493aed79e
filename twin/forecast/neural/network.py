"""The quantile network in Keras, and its compiled steps. Importing this module imports TensorFlow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twin.arrays import Reals, State
from twin.forecast.forecaster import DECILES
from twin.forecast.neural.tensors import Compiled, keras, tf
from twin.forecast.neural.windows import Windows

LSTM_STEPS = 6  # the look-back is read in this many pieces, so that a longer one costs little more
HEAD_UNITS = 64
PLANT_UNITS = 8
OWN_UNITS = 16  # features that each plant mixes with weights of its own: its neighbours, its sheltered directions
LEAK = 0.05  # of a decile beyond 0 or 1 that the loss still sees, so that it can come back


class QuantileNetwork:
    """Stacked LSTMs read the past. A head that all leads share turns that and the weather ahead into deciles."""

    def __init__(
        self, example: Windows, plants: int, layers: Sequence[int], seed: int, levels: Reals = DECILES
    ) -> None:
        """`levels` rise, and have the median in their middle."""
        self._model, self._levels = _build(example, plants, layers, len(levels) + 1, seed), levels
        gaps = np.triu(np.ones((len(levels) - 1, len(levels)), np.float32), 1)
        self._from_median = gaps - gaps[:, len(levels) // 2, None]  # adds up the gaps between it and each level
        self._optimiser = keras.optimizers.Adam(beta_2=0.99, global_clipnorm=1.0)
        self._optimiser.build(self._model.trainable_variables)
        self._variables = [*self._model.trainable_variables, *self._optimiser.variables]
        self._held: State = {}  # the variables' values, while they are known without asking TensorFlow
        self._predict, self._step = Compiled(self._deciles), Compiled(self._descend)
        self._read, self._write = (tf.function(each, autograph=False) for each in (self._values, self._assign))

    def predict(self, windows: Windows) -> Reals:
        """[windows, leads, deciles]"""
        return np.clip(self._predict(*windows).numpy(), 0, 1)

    def learn(self, windows: Windows, targets: Reals, learning_rate: float, weight_decay: float) -> float:
        """One step of gradient descent. Returns the mean pinball loss before it."""
        self._held = {}
        return float(self._step(targets, np.array([learning_rate, weight_decay], np.float32), *windows))

    def state(self) -> State:
        if not self._held:
            ends = np.cumsum([np.prod(variable.shape, dtype=int) for variable in self._variables])
            pieces = zip(self._variables, np.split(self._read().numpy(), ends[:-1]), strict=True)
            self._held = {
                f"{position:03d}": values.reshape(variable.shape).astype(variable.dtype)
                for position, (variable, values) in enumerate(pieces)
            }
        return dict(self._held)

    def restore(self, state: State) -> None:
        keys = [f"{position:03d}" for position in range(len(self._variables))]
        if any(state[key] is not self._held.get(key) for key in keys):
            if [state[key].shape for key in keys] != [tuple(variable.shape) for variable in self._variables]:
                raise ValueError("the weights are those of another network")
            self._write(np.concatenate([state[key] for key in keys], axis=None, dtype=float))
        self._held = dict(state)

    def _values(self) -> Any:
        """All variables as one vector, since a call to TensorFlow costs more than copying them."""
        return tf.concat([tf.reshape(tf.cast(variable.value, tf.float64), [-1]) for variable in self._variables], 0)

    def _assign(self, values: Any) -> None:
        pieces = tf.split(values, [np.prod(variable.shape, dtype=int) for variable in self._variables])
        for variable, piece in zip(self._variables, pieces, strict=True):
            variable.value.assign(tf.cast(tf.reshape(piece, variable.shape), variable.dtype), read_value=False)

    def _deciles(self, past: Any, ahead: Any, present: Any, plant: Any, latest: Any, reach: Any) -> Any:
        """The median moves from the latest reading: by a change, and towards a level, the more the further ahead.

        The other deciles are positive steps from it, so none can cross.
        """
        output, start = self._model([past, ahead, present, plant]), tf.repeat(latest, reach.shape[1])[:, None]
        change = 0.3 * output[:, :1] + 0.6 * (tf.sigmoid(2 * output[:, 1:2]) - start)
        spread = 0.05 * tf.nn.softplus(2 * output[:, 2:]) @ self._from_median
        deciles = start + tf.reshape(tf.minimum(reach, 1) ** 0.7, (-1, 1)) * (change + spread)
        return tf.reshape(deciles, (*reach.shape, -1))

    def _descend(self, targets: Any, rates: Any, *windows: Any) -> Any:
        seen = tf.math.is_finite(targets)
        weight, level = tf.cast(seen, tf.float32), tf.constant(self._levels, tf.float32)
        with tf.GradientTape() as tape:
            deciles = self._deciles(*windows)
            bounded = (1 - LEAK) * tf.clip_by_value(deciles, 0, 1) + LEAK * deciles
            miss = tf.where(seen, targets, 0)[..., None] - bounded
            pinball = tf.reduce_mean(tf.maximum(level * miss, (level - 1) * miss), axis=-1)
            loss = tf.reduce_sum(pinball * weight) / tf.maximum(tf.reduce_sum(weight), 1)
        self._optimiser.learning_rate.assign(rates[0])
        self._optimiser.apply(tape.gradient(loss, self._model.trainable_variables))
        for variable in self._model.trainable_variables:
            variable.assign(variable * (1 - rates[0] * rates[1]))
        return loss


def _build(example: Windows, plants: int, layers: Sequence[int], outputs: int, seed: int) -> Any:
    """The output has a row for each window and lead."""
    seeds, ops = iter(np.random.default_rng(seed).integers(2**31, size=100).tolist()), keras.ops
    past, ahead, present = (keras.Input(array.shape[1:]) for array in example[:3])
    plant = keras.Input((), dtype="int32")
    which = ops.one_hot(plant, plants)

    def dense(units: int, spread: float | None = None, **options: Any) -> Any:
        starts, key = keras.initializers, next(seeds)
        start = starts.RandomNormal(stddev=spread, seed=key) if spread else starts.GlorotUniform(key)
        return keras.layers.Dense(units, kernel_initializer=start, **options)

    def mixed_by_plant(features: Any) -> Any:
        weights = dense(features.shape[-1] * OWN_UNITS, 0.05, use_bias=False)(which)
        return ops.matmul(features, ops.reshape(weights, (-1, features.shape[-1], OWN_UNITS)))

    memory = keras.layers.Reshape((LSTM_STEPS, -1))(past)
    for depth, units in enumerate(layers, 1):
        memory = keras.layers.LSTM(
            units,
            return_sequences=depth < len(layers),
            kernel_initializer=keras.initializers.GlorotUniform(next(seeds)),
            recurrent_initializer=keras.initializers.Orthogonal(seed=next(seeds)),
        )(memory)
    identity = dense(PLANT_UNITS, 0.3, use_bias=False)(which)
    context = dense(HEAD_UNITS)(ops.concatenate([memory, present, identity], axis=-1))
    own = mixed_by_plant(ahead) + mixed_by_plant(ops.expand_dims(present, 1))
    features = ops.reshape(ops.concatenate([ahead, own], axis=-1), (-1, ahead.shape[-1] + OWN_UNITS))
    hidden = ops.reshape(dense(HEAD_UNITS, use_bias=False)(features), (-1, ahead.shape[1], HEAD_UNITS))
    hidden = ops.reshape(ops.silu(hidden + ops.expand_dims(context, 1)), (-1, HEAD_UNITS))
    output = dense(outputs, 0.05)(dense(HEAD_UNITS, activation="silu")(hidden))
    return keras.Model([past, ahead, present, plant], output)
