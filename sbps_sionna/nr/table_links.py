"""The link of each family for each MCS of a table: designed when first needed, and then kept."""

from pathlib import Path

from sbps_sionna._designer import kept
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._files import output
from sbps_sionna._links.design import LinkDesign
from sbps_sionna.nr.allocation import Allocation, Block
from sbps_sionna.nr.design import better_than_nr
from sbps_sionna.nr.mcs import mcs_table


class TableLinks:
    """``folder`` keeps the designs for later runs. It needs a channel that has a name."""

    def __init__(self, allocation: Allocation, folder: Path | None) -> None:
        self.blocks = [allocation.block(i) for i in range(len(mcs_table(allocation.table)))]
        self._folder, self._channel = folder, allocation.goal.medium.channel_name
        settings = {name: one for name, one in vars(allocation).items() if name != "demapper"}
        self._tag = output.tag(settings | {"channel": self._channel, "goal": None})
        if allocation.demapper is not None:  # nothing says that it is still the same
            self._folder = None
        self._made: dict[tuple[str, int], LinkDesign | Refusal] = {}

    def _kept_or_new(self, family: str, block: Block) -> LinkDesign:
        path = self._folder and self._folder / f"{family}-mcs{block.index}-{self._tag}.json"
        asked = {"k": block.transport.bits, "n": block.allocation.n, "bler": block.allocation.bler}
        if path and (design := kept.load(path, asked, self._channel)):
            return design
        design = better_than_nr(block, (family,)) or block.standard
        if path:
            design.save(path)
        return design

    def design(self, family: str, mcs: int) -> LinkDesign:
        """The family's link, or NR's if that is no worse. It refuses what ``design_mcs`` does."""
        if (family, mcs) not in self._made:
            try:
                self._made[family, mcs] = self._kept_or_new(family, self.blocks[mcs].checked())
            except Refusal as refusal:
                self._made[family, mcs] = refusal
        if isinstance(made := self._made[family, mcs], Refusal):
            raise made
        return made
