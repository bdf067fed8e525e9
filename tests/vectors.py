"""Shared vectors: what every stored design sends and decides, in any framework.

``python -m tests.vectors`` writes them with the NumPy functions.
"""

import json

import numpy as np

import sbps_sionna as sbps
from tests import helpers

FILE = helpers.DATA / "vectors.npz"
_BLOCKS = 6


def names():
    with np.load(FILE) as stored:
        return sorted(key.removesuffix("/design") for key in stored if key.endswith("/design"))


def load(name):
    """The design from its file's text, and its arrays."""
    with np.load(FILE) as stored:
        arrays = {key.split("/")[1]: stored[key] for key in stored if key.startswith(f"{name}/")}
    return sbps.LinkDesign.from_dict(json.loads(arrays.pop("design").item())), arrays


def assert_agrees(name, transmit, receive):
    """``transmit(design, bits, qam)`` and ``receive(design, y, no)``, which also gives ``ok``."""
    design, own = load(name)
    np.testing.assert_array_equal(transmit(design, own["bits"], False), own["x"])
    pairs = (own["x"][:, ::2] + 1j * own["x"][:, 1::2]) / np.sqrt(2)
    np.testing.assert_allclose(transmit(design, own["bits"], True), pairs, rtol=2e-7)
    decided, ok = map(np.asarray, receive(design, own["y"], own["no"]))
    np.testing.assert_array_equal(ok, own["ok"])
    np.testing.assert_array_equal(decided[ok], own["decided"][ok])
    # What a decoder that fails ends on depends on the CPU's rounding, so that is compared here.
    np.testing.assert_array_equal(decided, sbps.receive(design, own["y"], own["no"]))


def _made(design):
    bits = helpers.bits(_BLOCKS, design.k)
    x, snrs = sbps.transmit(design, bits), design.snr_db + np.linspace(4, -6, _BLOCKS)
    y, no = helpers.noisy(x, snrs[:, None]), (10 ** (-snrs / 10)).astype(np.float32)
    decided, ok = sbps.receive(design, y, no, return_status=True)
    text = json.dumps(design.to_dict())
    return {"design": text, "bits": bits, "x": x, "y": y, "no": no, "decided": decided, "ok": ok}


if __name__ == "__main__":
    designs = helpers.every_scheme() | helpers.other_designs()
    # The polar matcher's choice among near-ties may depend on the CPU, so it has no vectors.
    designs |= {name: helpers.rival(name) for name in ("trellis", "hierarchical")}
    made = {f"{name}/{key}": a for name, one in designs.items() for key, a in _made(one).items()}
    np.savez_compressed(FILE, **made)
