"""With an empty cache, a second process compiles the largest kernels of an NR link."""

from contextlib import AbstractContextManager

import numpy as np

from sbps_sionna._base.jit import ahead
from sbps_sionna._codes.ldpc.graph import LAYERED
from sbps_sionna._codes.ldpc.nr import ITERATIONS, NrLdpcCode
from sbps_sionna._links.bit_metric.standard_frame import gold_sequence
from sbps_sionna._matchers.constant_composition import ConstantCompositionMatcher
from sbps_sionna._matchers.sphere import SphereMatcher


def compiling_ahead() -> AbstractContextManager[object]:
    """A context for a design. It does nothing once the scrambler is in the cache."""
    return ahead.second_process(_compile_last_stages, lambda: gold_sequence(1, 1, 1))


def _compile_last_stages() -> None:
    """In the order in which the designer needs them: the decoder, and then the dematchers."""
    NrLdpcCode(100, 200, ITERATIONS, LAYERED).decode_rows(np.ones((1, 200), np.float32))
    for matcher in (SphereMatcher(16, [1, 3, 5, 7], 200), ConstantCompositionMatcher([48, 16])):
        matcher.dematch(matcher.match(np.zeros((16, matcher.k))))
