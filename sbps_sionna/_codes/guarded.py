"""A user's code, tried when it is handed in and checked at each call."""

import functools

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base import guards, parts, validators
from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Code

MAX_CODE_LENGTH = 8 * validators.MAX_BLOCK
_LARGEST_LOGIT = 1e4


class GuardedCode(Code):
    """It must give back what it encoded, when there is no noise."""

    def __init__(self, part: Code) -> None:
        self.part, self.n = part, guards.size(part, "n", 1, MAX_CODE_LENGTH)
        self.k = guards.size(part, "k", 1, self.n)
        self._bits = guards.probe_bits(self.k, 16)
        self._words = self.encode_rows(self._bits)
        returned, ok = self.decode_rows(np.float32(20) * self._words - np.float32(10))
        guards.require_inverse(part, self._bits, returned, "encode_rows", "decode_rows")
        if not ok.all():
            raise ValueError(f"{parts.title(part)} must pass its own code words as ok; it does not")
        self.fingerprint = guards.fingerprint(self._words)

    def encode_rows(self, bits: Bits) -> Bits:
        return guards.call_for_rows(self.part, "encode_rows", [bits], self.n)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        if not len(logits):
            return np.zeros((0, self.k), np.uint8), np.zeros(0, bool)
        result = guards.call(self.part, "decode_rows", logits.clip(-_LARGEST_LOGIT, _LARGEST_LOGIT))
        if (
            not isinstance(result, tuple)
            or len(result) != 2
            or np.shape(result[1]) != logits.shape[:1]
        ):
            raise ValueError(
                f"decode_rows of {parts.title(self.part)} must return (bits, ok), with one ok a "
                f"block; got {validators.show(result)}"
            )
        bits = guards.rows(self.part, "decode_rows", result[0], (len(logits), self.k))
        return bits, np.asarray(result[1], bool)

    @functools.cached_property
    def systematic(self) -> NDArray[np.int64]:
        places = np.asarray(self.part.systematic)
        if places.shape == (self.k,) and places.dtype.kind in "iu" and places.max() < self.n:
            sent = places[places >= 0]
            if (
                len(set(sent)) == len(sent)
                and (self._words[:, sent] == self._bits[:, places >= 0]).all()
            ):
                return places.astype(np.int64)
        raise ValueError(
            f"{parts.title(self.part)} must be systematic for this scheme: its code words must "
            f"hold the information bits at .systematic, which is {validators.show(places)}"
        )

    def describe(self) -> str:
        return self.part.describe()


def guarded(code: Code) -> Code:
    """A code whose output the kernels can trust."""
    return code if code.trusted else guards.once(GuardedCode, code)
