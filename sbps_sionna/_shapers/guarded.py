"""A user's shaper, tried when it is handed in and checked at each call."""

import numpy as np

from sbps_sionna._base import guards, parts, validators
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.guarded import guarded as guarded_code
from sbps_sionna._codes.split import Split
from sbps_sionna._shapers.base import Description, Outline, Shaper, uniform_lower


class GuardedShaper(Shaper):
    """A user's shaper, tried when it is handed in, and run as often as fills a block."""

    def __init__(self, part: Shaper, order: int, n: int) -> None:
        self.part, self._length = part, guards.size(part, "n", 1, validators.MAX_BLOCK)
        if guards.size(part, "order", 4) != order or n % self._length:
            raise ValueError(
                f"{parts.title(part)} is for {part.n} symbols of {part.order}-ASK, so the order "
                f"must be that and n a multiple; got order {order} and n = {n}"
            )
        self.whitened, self.shaped_levels = part.whitened, guards.size(part, "shaped_levels", 1, 2)
        self._bits = guards.size(part, "k", 0, part.n * self.shaped_levels)
        self._count = n // self._length
        self.order, self.n, self.k = order, n, self._bits * self._count
        self.table_bytes, self._words_codes = part.table_bytes, self._checked_codes()
        self.codes = [
            one if self._count == 1 else Split([one] * self._count) for one in self._words_codes
        ]
        self.fingerprint = guards.fingerprint(self._try())

    def _checked_codes(self) -> list[Code]:
        part, codes = self.part, list(self.part.codes)
        are_codes = all(isinstance(one, Code) and guarded_code(one).n == part.n for one in codes)
        if len(codes) not in (0, self.shaped_levels) or not are_codes:
            raise ValueError(
                f"codes of {parts.title(part)} must be empty, or {self.shaped_levels} codes of "
                f"{part.n} bits; got {validators.show(part.codes)}"
            )
        return [guarded_code(one) for one in codes]

    def outline(self) -> Outline:
        return self.part.outline()._replace(bits=self.k, pmf=super().outline().pmf)

    def describe(self) -> Description:
        own = self.part.describe()
        return own._replace(level_bits=[bits * self._count for bits in own.level_bits])

    def blind_to(self, levels: int) -> Shaper | None:
        blind = self.part.blind_to(levels)
        return blind and guarded(blind, self.order, self.n)

    def _try(self) -> Bits:
        bits = guards.probe_bits(self._bits)
        lower = uniform_lower(self.part, len(bits) * self._length)
        lower[2], lower[3] = 0, self.order >> self.shaped_levels + 1
        outer = self._round_trip(lower, bits)
        if (self._shape(lower[-1:], bits[-1:]) != outer[-1]).any():
            raise ValueError(f"{parts.title(self.part)} must choose alike for the same input")
        self._deshape(lower, guards.probe_bits(self._length))
        for level, code in enumerate(self._words_codes):
            words = outer >> level & 1
            if (code.decide_rows(np.float32(20) * words - np.float32(10)).words != words).any():
                raise ValueError(
                    f"the choices of {parts.title(self.part)} must be words of its codes"
                )
        return outer

    def _round_trip(self, lower: Bits, bits: Bits) -> Bits:
        outer = self._shape(lower, bits)
        returned = self._deshape(lower, outer)
        guards.require_inverse(self.part, bits, returned, "shape_rows", "deshape_rows")
        return outer

    def _shape(self, lower: Bits, bits: Bits) -> Bits:
        return guards.call_for_rows(
            self.part, "shape_rows", [lower, bits], self._length, 2**self.shaped_levels
        )

    def _deshape(self, lower: Bits, outer: Bits) -> Bits:
        return guards.call_for_rows(self.part, "deshape_rows", [lower, outer], self._bits)

    def _words(self, rows: Bits) -> Bits:
        return rows.reshape(len(rows) * self._count, rows.shape[1] // self._count)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        return self._shape(self._words(lower), self._words(bits)).reshape(lower.shape)

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        return self._deshape(self._words(lower), self._words(outer)).reshape(len(lower), self.k)


def guarded(shaper: Shaper, order: int, n: int) -> Shaper:
    """A shaper of ``n`` symbols whose output the kernels can trust."""
    if not isinstance(shaper, Shaper):
        raise ValueError(f"a shaper's candidates must be shapers; got {validators.show(shaper)}")
    return shaper if shaper.trusted else guards.once(GuardedShaper, shaper, order, n)
