"""NR's precoders. Each function gives all of them, as ``(count, ports, layers)``."""

import functools
import itertools

import numpy as np

from sbps_sionna.channels.radio.profiles import table_rows

PORTS = {"uplink": (1, 2, 4), "downlink": (1, 2, 4, 8, 12, 16, 24, 32)}
_OVERSAMPLING = 4


def _uplink(ports: int, layers: int) -> list[np.ndarray]:
    rows = np.array([[*map(complex, row)] for row in table_rows("uplink_codebook", layers, ports)])
    entries = rows[:, 1:] / np.linalg.norm(rows[:, 1:], axis=1, keepdims=True)
    return list((entries * np.sqrt(rows[:, :1])).reshape(-1, ports, layers))


def _beams(antennas: int) -> np.ndarray:
    count = _OVERSAMPLING * antennas if antennas > 1 else 1
    return np.exp(2j * np.pi * np.outer(np.arange(count), np.arange(antennas)) / count)


def _on_halves(ports: int, layers: int) -> list[np.ndarray]:
    """Layers 3 and 4 of a long row: one beam from each half of it."""
    beams, found = _beams(ports // 4), []
    for beam, eighths, phase in itertools.product(beams, range(4), (1, 1j)):
        turn = np.exp(1j * np.pi * eighths / 4)
        signs = np.kron([[1, 1], [phase, -phase]], [[1, 1], [turn, -turn]])
        found.append(np.kron(signs[:, :layers], beam[:, None]))
    return found


def _type_one(ports: int, layers: int) -> list[np.ndarray]:
    """TS 38.214, 5.2.2.2.1: a single panel of one row, in mode 1, up to a factor."""
    if layers > 2 and ports >= 16:
        return _on_halves(ports, layers)
    beams, found = _beams(ports // 2), []
    # The second beam is one of the first few that are orthogonal to the first, or the same.
    steps = {1: range(1), 2: range(min(ports // 2, 4))}.get(layers, range(1, min(ports // 2, 5)))
    phases = (1, 1j, -1, -1j) if layers == 1 else (1, 1j)
    signs = np.array([1, -1] if layers == 2 else [1, 1, -1, -1][:layers])
    for first, step, phase in itertools.product(range(len(beams)), steps, phases):
        columns = beams[(first + _OVERSAMPLING * step * (np.arange(layers) % 2)) % len(beams)].T
        found.append(np.vstack([columns, phase * signs * columns]))
    return found


@functools.cache
def codebook(direction: str, ports: int, layers: int) -> np.ndarray:
    """Those of a direction. Their power is 1, but less in the uplink where ports stay silent."""
    if ports == 1:
        return np.ones((1, 1, 1), np.complex64)
    if direction == "uplink":
        return np.array(_uplink(ports, layers), np.complex64)
    return np.array(_type_one(ports, layers), np.complex64) / (ports * layers) ** 0.5
