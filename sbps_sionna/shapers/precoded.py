"""The polar shaper, with frozen bits that the joint scheme's precoder sets."""

from collections.abc import Sequence

import numpy as np

from sbps_sionna.codes.polar import words
from sbps_sionna.codes.polar.information_sets import set_tables
from sbps_sionna.codes.polar.precoder import input_bits, precoder_for
from sbps_sionna.sequences import scrambler
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.shapers.polar import PolarShaper
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.validators import Bits


class PrecodedShaper(Shaper):
    """``sets`` are the information sets of all levels. Of the bits that ``inner`` takes as data,
    those in the shaped levels' sets are the payload, and the others follow from all before them."""

    def __init__(self, inner: PolarShaper, sets: Sequence[tuple[int, ...]]) -> None:
        self.inner, self.order, self.n = inner, inner.order, inner.n
        self.shaped_levels, self.table_bytes = inner.shaped_levels, inner.table_bytes
        self._own, self.precoder = sets[-inner.shaped_levels :], precoder_for(inner.n, sets)
        self._lower = [set_tables(self.n, one, 0) for one in sets[: -inner.shaped_levels]]
        self.k = sum(self._level_bits)
        #: The shaping bits of each shaped level, which are neither payload nor frozen.
        self.spare = [code.spare for code in inner._levels]
        is_data = [
            np.isin(code.positions, one) for code, one in zip(inner._levels, self._own, strict=True)
        ]
        self._is_payload = np.concatenate(is_data)
        if inner.codes or self._is_payload.sum() != self.k:
            raise ValueError(
                "a shaped level's information must leave out its shaping bits, and the matcher "
                "must have no frozen bits and no CRC of its own"
            )

    @property
    def _level_bits(self) -> list[int]:
        return [len(one) for one in self._own]

    def _coding(self, name: str) -> str:
        return f"shaped and precoded ({name})"

    @property
    def _nominal(self) -> Shaping | None:
        return self.inner._nominal

    def inner_bits(self, lower: Bits, bits: Bits) -> Bits:
        """The payload among its frozen bits."""
        plain = lower ^ scrambler(self.n)
        below = [words.information(code, plain & 1 << i) for i, code in enumerate(self._lower)]
        inputs = input_bits(self.precoder, np.hstack([*below, bits]))[:, len(below) :]
        data = [
            inputs[:, i].take(code.tables.info, axis=1) for i, code in enumerate(self.inner._levels)
        ]
        return np.hstack(data)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self.inner.shape_rows(lower, self.inner_bits(lower, bits))

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self.inner.deshape_rows(lower, outer).compress(self._is_payload, axis=1)
