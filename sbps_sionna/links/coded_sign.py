"""The multilevel chain in which the joint list goes on through the shaped levels."""

from sbps_sionna.links.evidence import Evidence
from sbps_sionna.links.link import Level
from sbps_sionna.links.multilevel import LevelCodes, MultilevelLink
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.validators import Bits, Flags, Floats


class CodedSignLink(MultilevelLink):
    """``whole`` decodes every level. Its words have the shaper's choices above the lower bits."""

    def __init__(
        self,
        points: Floats,
        codes: LevelCodes,
        shaper: Shaper,
        shaped: list[Level],
        whole: LevelCodes,
    ) -> None:
        super().__init__(points, codes, shaper, shaped)
        self._decoder, self.listed_levels = whole, len(self.levels)

    def _completed(self, evidence: Evidence, words: Bits) -> tuple[Bits, Bits, Flags | bool]:
        return words & 2**self.coded_levels - 1, words >> self.coded_levels, True
