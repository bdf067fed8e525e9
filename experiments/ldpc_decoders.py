"""The layered LDPC decoder against flooding on the same noise: its loss, and whether it floors."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links.design import chain_of
from sbps_sionna.channels.base import standard_channel
from sbps_sionna.channels.probes import chunk_blocks
from sbps_sionna.demappers.evidence import Received

# 16-ASK links, and 4-ASK ones whose code has the rates 1/2 and 1/3.
LINKS = {
    "rate 0.83, shaped": (16, {"rate": 2.9, "p": [0.07, 0.29]}),
    "rate 1/2": (4, {"rate": 1, "p": [0.5], "n": 2048}),
    "rate 1/3": (4, {"rate": 2 / 3, "p": [0.5], "n": 2048}),
    "rate 0.83, shaped, n = 128": (16, {"rate": 2.9, "p": [0.07, 0.29], "n": 128}),
    "rate 0.81, shaped, Rayleigh": (16, {"rate": 2.9, "p": [0.1, 0.3], "channel": "rayleigh"}),
}


def wrong_blocks(designs: list, snr_db: float, blocks: int) -> np.ndarray:
    """Of each design's decoder."""
    chains, channel = [chain_of(one) for one in designs], standard_channel(designs[0].channel)
    rng, size, counts = np.random.default_rng(0), chunk_blocks(chains[0].n), []
    for _ in range(-(-blocks // size)):
        payload = chains[0].draw(rng, size)
        x = real_symbols(chains[0].constellation, chains[0].encode(payload))
        received = Received(*channel.draw(x, 10 ** (-snr_db / 10), False, rng))
        counts.append([(one.decode(received).bits != payload).any(1).sum() for one in chains])
    return np.sum(counts, axis=0)


def row(lab: Lab, order: int, options: dict) -> list[str]:
    layered = lab.design(order, scheme="ldpc", **options)
    pair = [layered, sbps.LinkDesign.from_dict(layered.to_dict() | {"decoder": "flooding"})]
    step = (3 if layered.channel == "awgn" else 5) / np.sqrt(layered.n)
    blocks, deep_db = lab.size(20_480, 2048), layered.snr_db + 9 * step
    near = wrong_blocks(pair, layered.snr_db, blocks)
    (beyond,) = wrong_blocks(pair[:1], layered.snr_db + step, blocks)
    loss_db = step * np.log(near[0] / near[1]) / np.log(near[0] / max(beyond, 1))
    deep = wrong_blocks(pair, deep_db, lab.size(2**20, 2**11))
    return [
        f"{near[0]} and {near[1]}",
        f"{loss_db:.2f}",
        f"{deep_db:.1f}",
        f"{deep[0]} and {deep[1]}",
    ]


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    head = "code", "errors, layered and flooding", "loss (dB)", "a higher SNR (dB)"
    rows = [(*head, "errors there")]
    rows += [(name, *row(lab, *link)) for name, link in list(LINKS.items())[: lab.size(None, 1)]]
    lab.publish("ldpc-decoders", rows)
