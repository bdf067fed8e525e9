"""Refuses a framework's tensor where only its value would be used, and its gradient lost."""

import sys
from typing import Any

# TensorFlow has no public way to ask whether a tape watches a tensor.
_TAPES = "tensorflow.python.eager.record"


def _carries_gradient(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_carries_gradient, value))
    if getattr(value, "requires_grad", False) or getattr(value, "trainable", False) is True:
        return True
    tf = sys.modules.get("tensorflow")
    if tf is None or not isinstance(value, tf.Tensor):
        return False
    is_watched = getattr(sys.modules.get(_TAPES), "should_record_backprop", lambda _: True)
    return tf.is_symbolic_tensor(value) or is_watched([value])


def constant(name: str, value: Any) -> Any:
    """``value``, unless it is a trainable variable or a tensor whose gradient is being recorded."""
    if _carries_gradient(value):
        raise ValueError(
            f"{name} must be plain numbers, since no gradient can reach it; got a trainable or "
            f"watched {type(value).__name__}. To train p or the points give the layers a "
            "TrainableConstellation, and to use the present values pass them as a NumPy array"
        )
    return value
