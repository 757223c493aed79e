"""TensorFlow and Keras, set up for small networks. Importing this module takes seconds."""

import contextlib
import os
from collections.abc import Callable
from typing import Any

os.environ["KERAS_BACKEND"] = "tensorflow"
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")

import keras
import numpy as np
import tensorflow as tf

__all__ = ["Compiled", "keras", "tf"]

# At this size a second thread only waits. A program that has already started TensorFlow keeps its own settings.
with contextlib.suppress(RuntimeError):
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)


class Compiled:
    """A function of arrays as an XLA program, traced once for each set of shapes. Integers must fit into a float32.

    `tf.function` takes longer to choose the graph and to convert each argument than a small network takes to run. So
    the graph is called directly, with all arrays in one vector.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._graphs: dict[tuple[tuple[int, ...], ...], Any] = {}

    def __call__(self, *arrays: np.ndarray) -> Any:
        shapes = tuple(array.shape for array in arrays)
        vector = tf.constant(np.concatenate(arrays, axis=None, dtype=np.float32))
        if shapes not in self._graphs:
            self._graphs[shapes] = self._graph([(array.size, array.shape, array.dtype) for array in arrays], vector)
        return self._graphs[shapes](vector)

    def _graph(self, layout: list[tuple[int, tuple[int, ...], np.dtype]], example: Any) -> Any:
        def unpacked(vector: Any) -> Any:
            pieces = zip(tf.split(vector, [size for size, _, _ in layout]), layout, strict=True)
            return self._function(*(tf.cast(tf.reshape(piece, shape), kind) for piece, (_, shape, kind) in pieces))

        return tf.function(unpacked, jit_compile=True, autograph=False).get_concrete_function(example)
