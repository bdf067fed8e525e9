"""The link of each family for each MCS of a table: designed when first needed, and then kept."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sbps_sionna._designer import kept
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._files import output
from sbps_sionna._links.design import LinkDesign
from sbps_sionna.nr.allocation import SIZES, Allocation
from sbps_sionna.nr.block import Block, block_of
from sbps_sionna.nr.design import family_link
from sbps_sionna.nr.mcs import mcs_table
from sbps_sionna.nr.table import McsTable, block_in, rows_of


class TableLinks:
    """``folder`` keeps the designs for later runs. It needs a channel that has a name."""

    def __init__(self, allocation: Allocation, folder: Path | None) -> None:
        self._blocks = [block_of(allocation, i) for i in range(len(mcs_table(allocation.table)))]
        self._folder, self._channel = folder, allocation.goal.medium.channel_name
        settings = {name: getattr(allocation, name) for name in SIZES}
        self._tag = output.tag(settings | {"channel": self._channel})
        if allocation.demapper is not None:  # nothing says that it is still the same
            self._folder = None
        self._made: dict[tuple[str, int], LinkDesign | Refusal] = {}

    def blocks(self, family: str) -> list[Block]:
        """Those of every MCS."""
        return self._blocks

    def _kept_or_new(self, family: str, block: Block) -> LinkDesign:
        path = self._folder and self._folder / f"{family}-mcs{block.index}-{self._tag}.json"
        asked = {"k": block.transport.bits, "n": block.allocation.n, "bler": block.allocation.bler}
        if path and (design := kept.load(path, asked, self._channel)):
            return design
        design = family_link(block, family)
        if path:
            design.save(path)
        return design

    def design(self, family: str, block: Block) -> LinkDesign:
        """The family's link, or NR's if that is no worse. It refuses what ``design_mcs`` does."""
        mcs = block.index
        if (family, mcs) not in self._made:
            try:
                self._made[family, mcs] = self._kept_or_new(family, block.checked())
            except Refusal as refusal:
                self._made[family, mcs] = refusal
        if isinstance(made := self._made[family, mcs], Refusal):
            raise made
        return made


class GivenLinks:
    """The same from finished tables, by their labels."""

    def __init__(self, allocation: Allocation, tables: Mapping[str, McsTable]) -> None:
        self._tables, plain = tables, replace(allocation, channel=None, demapper=None)
        self._blocks = {
            label: sorted(
                (block_in(table, mcs, plain) for mcs in table), key=lambda one: one.transport.bits
            )
            for label, table in tables.items()
        }
        self._made: dict[tuple[str, int], LinkDesign] = {}

    def blocks(self, label: str) -> list[Block]:
        """Those of a table's rows, from the smallest."""
        return self._blocks[label]

    def design(self, label: str, block: Block) -> LinkDesign:
        """A row's link on the allocation."""
        if (key := (label, block.index)) not in self._made:
            row = rows_of(self._tables[label])[block.index]
            self._made[key] = block.measured(block.checked().refitted(row.design), row.awgn_db)
        return self._made[key]
