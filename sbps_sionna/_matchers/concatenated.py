"""Several short matcher words laid end to end, so that the cost a symbol stays fixed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._matchers.base import Matcher


def by_words(function: Callable[[Bits], Bits], rows: Bits, count: int) -> Bits:
    """Apply a function of single words to rows of ``count`` words."""
    result = function(rows.reshape(len(rows) * count, rows.shape[1] // count))
    return result.reshape(len(rows), count * result.shape[1])


class Concatenated(Matcher):
    """``runs`` holds each matcher, and how many of its words follow each other."""

    def __init__(self, runs: Sequence[tuple[Matcher, int]]) -> None:
        self.runs, self.alphabet = tuple(runs), runs[0][0].alphabet
        self.whitened = any(matcher.whitened for matcher, _ in runs)
        self.bits = spans(matcher.k * count for matcher, count in runs)
        self.symbols = spans(matcher.n * count for matcher, count in runs)
        self.k, self.n = self.bits[-1].stop, self.symbols[-1].stop

    def match_rows(self, bits: Bits) -> Bits:
        return np.hstack(
            [
                by_words(matcher.match_rows, bits[:, span], count)
                for (matcher, count), span in zip(self.runs, self.bits, strict=True)
            ]
        )

    def dematch_rows(self, words: Bits) -> Bits:
        return np.hstack(
            [
                by_words(matcher.dematch_rows, words[:, span], count)
                for (matcher, count), span in zip(self.runs, self.symbols, strict=True)
            ]
        )

    @property
    def table_bytes(self) -> int | None:  # type: ignore[override]
        sizes: list[Any] = [one.table_bytes for one, _ in self.runs]
        return None if None in sizes else sum(sizes)

    @property
    def pmf(self) -> Floats:
        return np.sum([one.pmf * (one.n * count / self.n) for one, count in self.runs], axis=0)

    @property
    def position_means(self) -> Floats:
        return np.concatenate([np.tile(one.position_means, count) for one, count in self.runs])
