"""A code of its own on each level, each decoded for good before the next."""

from collections.abc import Sequence

import numpy as np

from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.base import Code, Decided
from sbps_sionna._links.chain import Level
from sbps_sionna._links.multilevel.chain import Stages
from sbps_sionna._links.quorum import Quorum, joined, of_level
from sbps_sionna.demappers.evidence import Evidence


class Multistage:
    """The paper's decoder. ``codes`` has the lowest level first."""

    def __init__(self, codes: Sequence[Code]) -> None:
        self.codes, self.spans = tuple(codes), spans(code.k for code in codes)
        self.levels = [Level(code.k, code.describe()) for code in codes]
        self.uncoded_levels = [level for level, code in enumerate(codes) if code.k == code.n]

    @property
    def quorum(self) -> Quorum:
        return joined(map(of_level, self.codes))

    def encode(self, bits: Bits) -> list[Bits]:
        shares = zip(self.codes, self.spans, strict=True)
        return [code.encode_rows(bits[:, span]) for code, span in shares]

    def decode(self, evidence: Evidence, stages: Stages) -> Decided:
        bits = np.empty((len(evidence), self.spans[-1].stop), np.uint8)
        lower = np.zeros((len(evidence), self.codes[0].n), np.uint8)
        ok = np.ones(len(evidence), bool)
        for level, (code, span) in enumerate(zip(self.codes, self.spans, strict=True)):
            if code.k:
                logits = stages.logits(evidence, level, lower)
                bits[:, span], words, passed = code.decide_rows(logits)
                ok &= passed
            else:
                words = code.encode_rows(bits[:, span])
            stages.chain.add_level(lower, level, words)
        return Decided(bits, lower, ok)
