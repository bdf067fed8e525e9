"""With an empty cache, two processes share the compiling of the paper's link."""

import gc

import numpy as np

import sbps_sionna as sbps
from sbps_sionna._base.jit import ahead
from sbps_sionna._codes import crc
from sbps_sionna._files.migrations import VERSION

_SMALL_LINK = {
    "format": "sbps-link-design", "version": VERSION, "scheme": "polar", "order": 8, "n": 64,
    "snr_db": 10, "bler": 0.5, "matcher": "switch", "p": [0.1, 0.3], "bits": [20, 40],
    "codewords": [1, 1], "list_size": 1,
}  # fmt: skip


def compile_side_by_side() -> None:
    """It returns at once if the first kernel comes from the cache."""
    with ahead.second_process(_compile_second_half, lambda: crc.parity_matrix(1, 6)) as other:
        if other is None:
            return
        gc.disable()
        try:
            _compile_first_half()
        finally:
            gc.freeze()  # nearly all that the compiler made stays, and is slow to search
            gc.enable()
        other.wait()


def _compile_first_half() -> None:
    """SC, and then all of a link without a list that the other process has not done by then."""
    sbps.PolarCode(20, 64).decode(np.zeros(64), list_size=1)
    sbps.simulate(sbps.LinkDesign.from_dict(_SMALL_LINK), max_blocks=16)


def _compile_second_half() -> None:
    """The matcher, which the other process needs sooner, and the list decoder."""
    matcher = sbps.ConstantCompositionMatcher([48, 16])
    matcher.match(np.zeros((16, matcher.k)))
    sbps.PolarCode(20, 64).decode(np.zeros(64), adaptive=False)
