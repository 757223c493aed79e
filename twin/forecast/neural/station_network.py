"""The three networks of Li et al. (2023), table 2, in Keras. Importing this module imports TensorFlow."""

from typing import Any

import numpy as np

from twin.arrays import Reals, State
from twin.forecast.neural.tensors import keras, tf

UNITS = 10
LSTM_LAYERS = {"lstm": 1, "stacked": 3, "cnn": 2}
EPOCHS, PATIENCE = 10, 3
BATCH = 64
RATE = 5e-3


class StationNetwork:
    """The loss is the absolute error, so that the output is a median."""

    def __init__(self, architecture: str, shape: tuple[int, ...], outputs: int, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._model = _build(architecture, shape, outputs, self._random)
        self._optimiser = keras.optimizers.Adam(RATE, global_clipnorm=1.0)
        self._optimiser.build(self._model.trainable_variables)
        self._predict = tf.function(self._model, jit_compile=True, autograph=False)
        self._step = tf.function(self._descend, jit_compile=True, autograph=False)
        self._loaded: Any = None  # the first array of the weights that the model holds

    def learn(self, training: tuple[Reals, Reals], validation: tuple[Reals, Reals]) -> State:
        """Each is windows and targets. Returns the weights of the epoch that did best on `validation`."""
        (windows, targets), weights = training, []
        losses: list[float] = []
        while len(losses) < EPOCHS and (not losses or len(losses) - 1 - np.argmin(losses) < PATIENCE):
            for batch in np.resize(self._random.permutation(len(windows)), (-(-len(windows) // BATCH), BATCH)):
                self._step(windows[batch], targets[batch])
            losses.append(np.nansum(np.abs(self._outputs(validation[0]) - validation[1])))
            weights.append(self._model.get_weights())
        self._loaded = None
        return {f"{position:03d}": array for position, array in enumerate(weights[np.argmin(losses)])}

    def predict(self, windows: Reals, weights: State) -> Reals:
        if self._loaded is not weights["000"]:
            self._model.set_weights([weights[key] for key in sorted(weights)])
            self._loaded = weights["000"]
        return self._outputs(windows)

    def _outputs(self, windows: Reals) -> Reals:
        """In batches of one size, since every size is compiled anew."""
        padded = np.resize(windows, (-(-len(windows) // BATCH), BATCH, *windows.shape[1:]))
        return np.concatenate([self._predict(batch).numpy() for batch in padded])[: len(windows)]

    def _descend(self, windows: Any, targets: Any) -> None:
        seen = tf.math.is_finite(targets)
        with tf.GradientTape() as tape:
            loss = tf.reduce_mean(tf.abs(self._model(windows) - tf.where(seen, targets, 0)) * tf.cast(seen, tf.float32))
        self._optimiser.apply(tape.gradient(loss, self._model.trainable_variables))


def _build(architecture: str, shape: tuple[int, ...], outputs: int, random: np.random.Generator) -> Any:
    def seeded() -> dict[str, Any]:
        return {"kernel_initializer": keras.initializers.GlorotUniform(int(random.integers(2**31)))}

    layers = [keras.Input(shape)]
    if architecture == "cnn":
        # Causal, so that the newest reading is not lost at the edge of the window.
        layers += [keras.layers.Conv1D(UNITS, 3, padding="causal", activation="relu", **seeded()) for _ in range(2)]
        layers.append(keras.layers.MaxPooling1D(2))
    for remaining in reversed(range(LSTM_LAYERS[architecture])):
        recurrent = keras.initializers.Orthogonal(seed=int(random.integers(2**31)))
        layers.append(
            keras.layers.LSTM(UNITS, return_sequences=remaining > 0, recurrent_initializer=recurrent, **seeded())
        )
    return keras.Sequential([*layers, keras.layers.Dense(outputs, **seeded())])
