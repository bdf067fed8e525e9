"""Sionna 2's decoders against ours, and ``Link`` against ``simulate``, on one core.

Run it where Sionna 2 is installed.
"""

import functools

import numpy as np
import torch
from sionna.phy.fec import ldpc, polar

import sbps_sionna as sbps
from experiments.benchmarks.decoders import paper_link
from experiments.benchmarks.timing import Contestant, contest, use_cores
from experiments.lab import lab_from_arguments
from sbps_sionna import torch as sbps_torch
from sbps_sionna._codes.ldpc.nr import NrLdpcCode

BATCH = 1024


def decoding(decode, bits: np.ndarray, logits: np.ndarray, blocks: int) -> Contestant:
    return blocks, lambda: int((np.asarray(decode(logits[:blocks])) != bits[:blocks]).any(1).sum())


def noisy_words(encode, k: int, blocks: int, snr_db: float) -> tuple[np.ndarray, np.ndarray]:
    rng, snr = np.random.default_rng(0), 10 ** (snr_db / 10)
    bits = rng.integers(0, 2, (blocks, k), np.uint8)
    x = 2.0 * encode(bits) - 1
    return bits, (2 * snr * (x + rng.standard_normal(x.shape) / np.sqrt(snr))).astype("f")


def link_against_simulate(design: sbps.LinkDesign, calls: int) -> tuple[Contestant, Contestant]:
    link, blocks = sbps_torch.Link(design), calls * BATCH
    ebno_db = design.snr_db - 10 * np.log10(2 * design.rate)

    def linked() -> int:
        return sum(int(torch.ne(*link(BATCH, ebno_db)).any(1).sum()) for _ in range(calls))

    def simulated() -> int:
        return sbps.simulate(design, max_errors=None, max_blocks=blocks)[0].block_errors

    return (blocks, linked), (blocks, simulated)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    use_cores(1)
    torch.set_num_threads(1)
    k, n = lab.size((512, 1024), (32, 64))
    code, encoder = sbps.PolarCode(k, n), polar.Polar5GEncoder(k, n)
    words = noisy_words(code.encode, k, 20_000, 2.5)
    rows = [("ours", "blocks/s", "wrong", "against", "blocks/s", "wrong", "ratio")]
    for name, size, kind, blocks in (("SC", 1, "SC", 2000), ("list 8, every block", 8, "SCL", 128)):
        ours = decoding(
            functools.partial(code.decode, list_size=size, adaptive=False), *words, 20_000
        )
        theirs = decoding(polar.Polar5GDecoder(encoder, kind), *words, blocks)
        rows.append(contest(name, ours, f"`Polar5GDecoder`, {kind}", theirs))

    k, n = lab.size((3392, 4096), (200, 240))
    layered = NrLdpcCode(k, n, decoder="layered")
    words = noisy_words(layered.encode_rows, k, 8192, 5.3)
    ours = decoding(lambda logits: layered.decode_rows(logits)[0], *words, 8192)
    theirs = decoding(ldpc.LDPC5GDecoder(ldpc.LDPC5GEncoder(k, n), num_iter=30), *words, 128)
    rows.append(contest(f"LDPC ({k}, {n})", ours, "`LDPC5GDecoder`, 30 rounds", theirs))

    designs = {
        "the paper's link": paper_link(),
        "the LDPC link": lab.design(16, rate=2.9, scheme="ldpc", p=[0.07, 0.29]),
    }
    for name, design in designs.items():
        linked, simulated = link_against_simulate(design, lab.size(20, 2))
        cells = list(contest(f"`Link`, {name}", linked, "`simulate`", simulated))
        cells[1] = cells[4] = ""  # the manual gives a link's speed in one place
        rows.append(tuple(cells))
    lab.publish("sionna-2", rows)
