"""Whichever framework is installed. This folder runs under both."""

import numpy as np

from sbps_sionna._base.frameworks import shells_for

layers = shells_for()
xp = layers.AWGN.xp


def tensor(values):
    values = np.asarray(values)
    return xp.input_of(None, values.astype("F" if np.iscomplexobj(values) else "f"))


def value_and_slopes(function, weights):
    return xp.to_numpy(xp.value_and_slopes(function, weights)).astype(float)


def descend(loss, model, steps, size):
    """Steps of one size against the gradient's sign, which is how Adam starts."""
    weights = xp.trained_weights(model)
    ends = np.cumsum([np.prod(one.shape) for one in weights])
    for _ in range(steps):
        slopes = np.split(value_and_slopes(loss, weights)[1:], ends)
        for weight, slope in zip(weights, slopes, strict=False):
            xp.assign(weight, xp.to_numpy(weight) - size * np.sign(slope).reshape(weight.shape))
