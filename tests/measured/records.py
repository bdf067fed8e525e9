"""Records of known content, and the plain computations that ``measure`` is held against."""

import numpy as np
from scipy.special import logsumexp

import sbps_sionna as sbps

QAM16 = sbps.Shaping.uniform(4)


def noisy(x, snr_db, seed=1):
    """Real or complex, as ``x`` is, at that SNR for its own power."""
    parts = [1, 1j] if np.iscomplexobj(x) else [1]
    noise = np.random.default_rng(seed).standard_normal((*x.shape, len(parts))) @ parts
    return x + noise * np.sqrt(np.mean(abs(x) ** 2) / len(parts) / 10 ** (snr_db / 10))


def qam16(*shape, seed=0):
    return np.random.default_rng(seed).choice([-3, -1, 1, 3], (*shape, 2)) @ [1, 1j]


def turn(*degrees):
    """A column, with a row for each stream."""
    return np.exp(1j * np.radians(degrees))[:, None]


def equalised(x, y):
    return y * np.vdot(x, x) / np.vdot(x, y)


def snr_db(x, y):
    """Of streams in rows, each with its own gain."""
    x, y = np.atleast_2d(x, y)
    y = np.array([equalised(*pair) for pair in zip(x, y, strict=True)])
    return 10 * np.log10(np.sum(abs(x) ** 2) / np.sum(abs(y - x) ** 2))


def rates(x, y, label_of):
    """MI and GMI of a complex symbol, summed over the points that occur, as often as they do."""
    y = equalised(x, y)
    points, sent, counts = np.unique(x, return_inverse=True, return_counts=True)
    prior = np.log(counts / len(x))
    logs = prior - abs(y[:, None] - points) ** 2 / np.mean(abs(y - x) ** 2)
    logs -= logsumexp(logs, axis=1, keepdims=True)
    bits = np.array([label_of(point) for point in points]).T
    apart = sum(logsumexp(logs, b=bit == bit[sent, None], axis=1) for bit in bits)
    return [np.mean(one - prior[sent]) / np.log(2) for one in (logs[range(len(x)), sent], apart)]
