"""The polar shaper, with frozen bits that the joint scheme's precoder sets."""

from collections.abc import Sequence

import numpy as np

from sbps_sionna._base.sequences import scrambler
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.polar import words
from sbps_sionna._codes.polar.information_sets import set_tables
from sbps_sionna._codes.polar.precoder import input_bits, precoder_for
from sbps_sionna._shapers.base import Description, Shaper
from sbps_sionna._shapers.polar import PolarShaper


class PrecodedShaper(Shaper):
    """``sets`` are the information sets of all levels. Of the bits that ``inner`` takes as data,
    those in the shaped levels' sets are the payload, and the others follow from all before them."""

    def __init__(self, inner: PolarShaper, sets: Sequence[tuple[int, ...]]) -> None:
        self.inner, self.order, self.n = inner, inner.order, inner.n
        self.shaped_levels, self.table_bytes = inner.shaped_levels, inner.table_bytes
        self._own, self.precoder = sets[-inner.shaped_levels :], precoder_for(inner.n, sets)
        self._lower = [set_tables(self.n, one, 0) for one in sets[: -inner.shaped_levels]]
        self.k = sum(map(len, self._own))
        #: The shaping bits of each shaped level, which are neither payload nor frozen.
        self.spare = [code.spare for code in inner.level_codes]
        is_data = [
            np.isin(code.positions, one)
            for code, one in zip(inner.level_codes, self._own, strict=True)
        ]
        self._is_payload = np.concatenate(is_data)
        if inner.codes or self._is_payload.sum() != self.k:
            raise ValueError(
                "a shaped level's information must leave out its shaping bits, and the matcher "
                "must have no frozen bits and no CRC of its own"
            )

    def describe(self) -> Description:
        bits = [len(one) for one in self._own]
        return self.inner.describe()._replace(level_bits=bits, coding="shaped and precoded ({})")

    def inner_bits(self, lower: Bits, bits: Bits) -> Bits:
        """The payload among its frozen bits."""
        plain = lower ^ scrambler(self.n)
        below = [words.information(code, plain & 1 << i) for i, code in enumerate(self._lower)]
        inputs = input_bits(self.precoder, np.hstack([*below, bits]))[:, len(below) :]
        data = [
            inputs[:, i].take(code.tables.info, axis=1)
            for i, code in enumerate(self.inner.level_codes)
        ]
        return np.hstack(data)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self.inner.shape_rows(lower, self.inner_bits(lower, bits))

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self.inner.deshape_rows(lower, outer).compress(self._is_payload, axis=1)
