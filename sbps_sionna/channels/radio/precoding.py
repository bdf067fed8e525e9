"""Chooses precoders ``(groups, ports, layers)`` from what a receiver has seen of a channel.

What it has seen is ``(groups, samples, antennas, ports)``: some matrices for each choice.
"""

import numpy as np

from sbps_sionna.channels.matrices import lmmse

PRECODINGS = ("codebook", "eigen")
# So many entries of precoded matrices are rated at once.
_ENTRIES = 2**19


def plain(ports: int, layers: int) -> np.ndarray:
    """No precoding: each layer has an antenna of its own, as far apart as may be."""
    return np.eye(ports, dtype=np.complex64)[:, np.arange(layers) * ports // layers] / layers**0.5


def strongest(seen: np.ndarray, layers: int) -> np.ndarray:
    """The leading eigenvectors of the samples' covariance, with equal power."""
    stacked = seen.reshape(len(seen), -1, seen.shape[-1])
    return np.linalg.svd(stacked, full_matrices=False).Vh[:, :layers].mT.conj() / layers**0.5


def layer_noise(h: np.ndarray, no: float) -> np.ndarray:
    """What LMMSE leaves on each layer, for ``(blocks, uses, antennas, layers)``."""
    nothing = np.zeros((len(h), h.shape[2], h.shape[1]), np.complex64).mT
    return lmmse(nothing, no, h)[1].reshape(*h.shape[:2], -1)


def best_of(book: np.ndarray, seen: np.ndarray, no: float) -> np.ndarray:
    """The precoders of a codebook with the most capacity behind an LMMSE equaliser."""
    (count, ports, layers), (_, samples, antennas, _) = book.shape, seen.shape
    step, choices = max(_ENTRIES // (count * samples * antennas * layers), 1), []
    for first in range(0, len(seen), step):
        h = seen[first : first + step].reshape(-1, ports) @ book.transpose(1, 2, 0).reshape(
            ports, -1
        )
        noise = layer_noise(np.moveaxis(h.reshape(-1, antennas, layers, count), -1, 1), no)
        capacity = np.log1p(1 / noise).reshape(-1, samples, count, layers).sum(axis=1).sum(axis=-1)
        choices.append(capacity.argmax(axis=1))
    return book[np.concatenate(choices)]
