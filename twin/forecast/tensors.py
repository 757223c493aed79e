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
    """A function of arrays as a graph, traced once for each set of shapes.

    `tf.function` alone takes longer to choose the graph for its arguments than a small network takes to run.
    """

    def __init__(self, function: Callable[..., Any], xla: bool = True) -> None:
        self._function = tf.function(function, jit_compile=xla, autograph=False)
        self._graphs: dict[tuple[tuple[int, ...], ...], Any] = {}

    def __call__(self, *arrays: np.ndarray) -> Any:
        shapes, tensors = tuple(array.shape for array in arrays), [tf.constant(array) for array in arrays]
        if shapes not in self._graphs:
            self._graphs[shapes] = self._function.get_concrete_function(*tensors)
        return self._graphs[shapes](*tensors)
