"""Does the work that ``against_release`` asks for, with whichever release it is run in.

Each line of its input is a function's name and arguments, and gets the seconds and the result.
"""

import functools
import json
import sys
import time

import numpy as np

import sbps_sionna as sbps
from sbps_sionna._codes import ldpc

IS_RELEASE_1 = hasattr(ldpc, "LdpcCode")


@functools.cache
def _design(text: str) -> sbps.LinkDesign:
    document = json.loads(text)
    if IS_RELEASE_1:  # the same symbols, with the decoder that it had
        newer = ("decoder", "whiten", "qam")
        document = {k: v for k, v in document.items() if k not in newer} | {"version": 1}
    return sbps.LinkDesign.from_dict(document)


def simulate(text: str, blocks: int, seed: int):
    design = _design(text)
    return lambda: (
        sbps.simulate(design, max_errors=None, max_blocks=blocks, seed=seed)[0].block_errors
    )


def decode(k: int, n: int, snr_db: float, blocks: int, seed: int):
    if IS_RELEASE_1:
        code = ldpc.LdpcCode(k, n)
        run = functools.partial(code.decode, iterations=30)

        def encode(bits):
            return np.hstack([bits[:, code.unsent :], code.encode(bits)])

    else:
        from sbps_sionna._codes.ldpc.nr import NrLdpcCode

        code = NrLdpcCode(k, n, 30, "layered")
        encode, run = code.encode_rows, lambda logits: code.decode_rows(logits)[0]
    rng, snr = np.random.default_rng(seed), 10 ** (snr_db / 10)
    bits = rng.integers(0, 2, (blocks, k), np.uint8)
    y = 2.0 * encode(bits) - 1 + rng.standard_normal((blocks, n)) / np.sqrt(snr)
    pieces = np.split((2 * snr * y).astype(np.float32), blocks // 256)
    return lambda: int((np.vstack([run(piece) for piece in pieces]) != bits).any(axis=1).sum())


def design(order: int, options: dict):
    return lambda: sbps.design_link(order, **options).snr_db


if __name__ == "__main__":
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        work = {"simulate": simulate, "decode": decode, "design": design}[name](*arguments)
        start, result = time.perf_counter(), work()
        print(json.dumps([time.perf_counter() - start, result]), flush=True)
