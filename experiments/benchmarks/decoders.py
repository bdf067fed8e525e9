"""The native engine against Sionna's decoders, in one run, on one core each.

The code is (1024, 512) at Eb/N0 = 2.5 dB. Compilation goes to an empty cache, to be timed.
"""

from __future__ import annotations  # a name from the package would load Numba too early

import os
import tempfile

import numpy as np
from scipy.stats import fisher_exact

import sbps_sionna as sbps
from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import PAPER_P, hand_made, lab_from_arguments

EBNO_DB = 2.5


def paper_link(copies: int = 1) -> sbps.LinkDesign:
    """The paper's link, which has a block error rate near 1e-2 at 17 dB for one copy."""
    bits = [copies * k for k in (0, 224, 918, 1024)]
    fields = {
        "matcher": "switch",
        "p": PAPER_P,
        "list_size": 8,
        "codewords": [0, copies, copies, 0],
    }
    return hand_made("polar", 32, 1024 * copies, 17, bits=bits, **fields)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    use_cores(1)
    cache = tempfile.TemporaryDirectory()
    if not lab.quick:
        os.environ["NUMBA_CACHE_DIR"] = cache.name
    import tensorflow as tf
    from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder, PolarSCLDecoder

    k, n = lab.size((512, 1024), (32, 64))
    code = sbps.PolarCode(k, n)
    encoder = Polar5GEncoder(k, n)
    rng = np.random.default_rng(0)
    snr = 10 ** (EBNO_DB / 10)
    bits = rng.integers(0, 2, (20_000, k), np.uint8)
    logits = (
        2 * snr * (2.0 * code.encode(bits) - 1 + rng.standard_normal((len(bits), n)) / np.sqrt(snr))
    ).astype("f")
    # The bare list decoder takes the mother code's order, and returns the CRC too.
    order = np.argsort(
        encoder.subblock_interleaving(np.arange(n))[encoder.channel_interleaver(np.arange(n))]
    )
    bare = PolarSCLDecoder(encoder.frozen_pos, n, 8, "CRC11", cpu_only=True)
    contests = [
        (
            "SC",
            lambda x: code.decode(x, 1),
            "SC in graph mode",
            tf.function(Polar5GDecoder(encoder, "SC")),
            2000,
        ),
        (
            "list 8, every block",
            lambda x: code.decode(x, 8, False),
            "`cpu_only` list 8",
            lambda x: bare(x[:, order])[:, :k],
            64,
        ),
        (
            "adaptive list 8",
            lambda x: code.decode(x, 8),
            "`hybSCL`",
            Polar5GDecoder(encoder, "hybSCL"),
            4000,
        ),
    ]
    rows = [
        (
            "ours",
            "blocks/s",
            "wrong",
            "against",
            "blocks/s",
            "wrong",
            "ratio",
            "first call, ours and Sionna's (s)",
        )
    ]
    for name, ours, rival, theirs, blocks in contests:
        blocks = lab.size(blocks, 64)
        own = timed(lambda ours=ours: ours(logits), 5)
        other = timed(lambda theirs=theirs, blocks=blocks: theirs(logits[:blocks]).numpy(), 2)
        wrong = [
            int((run.result != bits[: len(run.result)]).any(axis=1).sum()) for run in (own, other)
        ]
        if (
            fisher_exact([[wrong[0], len(bits) - wrong[0]], [wrong[1], blocks - wrong[1]]]).pvalue
            < 1e-3
        ):
            raise SystemExit(
                f"{name}: {wrong[0]} errors in {len(bits)} against {wrong[1]} in {blocks}"
            )
        fast, slow = len(bits) / own.best, blocks / other.best
        extra = f"{max(own.first - own.best, 0):.0f}, {max(other.first - other.best, 0):.0f}"
        rows.append(
            (
                name,
                f"{fast:,.0f}",
                f"{wrong[0]}/{len(bits)}",
                rival,
                f"{slow:,.0f}",
                f"{wrong[1]}/{blocks}",
                f"{fast / slow:,.0f}",
                extra,
            )
        )
    blocks = lab.size(40_960, 2048)
    link = timed(lambda: sbps.simulate(paper_link(), max_errors=None, max_blocks=blocks)[0])
    if not 0.003 < link.result.bler < 0.02:
        raise SystemExit(f"the link's block error rate is {link.result.bler}, not near 0.01")
    fast, errors = blocks / link.best, f"{link.result.block_errors}/{blocks}"
    rows.append(
        (
            "whole 32-ASK link",
            f"{fast:,.0f}",
            errors,
            rival,
            f"{slow:,.0f}",
            "",
            f"{fast / slow:,.0f}",
            f"{link.first - link.best:.0f}",
        )
    )
    lab.publish("decoder-speed", rows)
