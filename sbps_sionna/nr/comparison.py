"""The links of every family for one MCS."""

from collections.abc import Iterator, Mapping
from typing import Any

from tabulate import tabulate

from sbps_sionna._links.design import LinkDesign
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import FAMILIES, STANDARD, UNIFORM, block_of
from sbps_sionna.nr.design import family_link


class McsComparison(Mapping[str, LinkDesign]):
    """A design for each family, as :func:`compare_mcs` gives them. It prints as a table.

    Args:
        designs: The design of each family, by the family's name.

    >>> links = compare_mcs(2, 1, data_res=36)
    >>> list(links), links["pas"] is links["nr"]
    (['nr', 'uniform', 'non-uniform', 'sign-bit', 'pas'], True)
    """

    def __init__(self, designs: Mapping[str, LinkDesign]) -> None:
        self._designs = dict(designs)

    def __getitem__(self, family: str) -> LinkDesign:
        return self._designs[family]

    def __iter__(self) -> Iterator[str]:
        return iter(self._designs)

    def __len__(self) -> int:
        return len(self._designs)

    def _cells(self, family: str) -> list[str]:
        own, standard = self[family], self[STANDARD]
        if family != STANDARD and own == standard:
            return [family, "no better than NR"]
        gains = [f"{self[other].snr_db - own.snr_db:.2f}" for other in (STANDARD, UNIFORM)]
        return [
            family,
            f"{own.order**2}-QAM, {own.matcher or 'unshaped'}",
            f"{own.snr_db:.2f}",
            *gains,
        ]

    def __str__(self) -> str:
        own, head = self[STANDARD], ["family", "link", "SNR dB", "gain over NR", "over uniform"]
        title = f"{own.k} bits in {own.n // 2} QAM symbols, block error rate {own.bler:g}"
        table = tabulate(map(self._cells, self), head, "plain", disable_numparse=True)
        return f"{title} on {own.channel}\n{table}"

    __repr__ = __str__


def compare_mcs(
    mcs: int,
    prbs: int,
    *,
    table: int = 2,
    data_res: int = 132,
    bler: float = 0.1,
    layers: int = 1,
    channel: Any = None,
    demapper: Any = None,
) -> McsComparison:
    """NR's link for an MCS beside the best uniform, non-uniform, sign-bit and PAS links.

    The gain over the best uniform link is the shaping gain; the rest comes from the order.

    Args:
        mcs: The row of the MCS table, from 0.
        prbs: Resource blocks, from 1 to 275.
        table: The MCS table, as for :func:`design_mcs`.
        data_res: The resource elements of a resource block that carry data.
        bler: The block error rate at which the links are compared.
        layers: Spatial layers, from 1 to 4.
        channel: The channel to design for, as for :func:`~sbps_sionna.design_link`.
        demapper: The receiver to design for, as for :func:`~sbps_sionna.simulate`.

    Returns:
        The design of each family. One that does not beat NR has NR's.

    >>> links = compare_mcs(22, 1)
    >>> links["pas"].snr_db < links["uniform"].snr_db <= links["nr"].snr_db
    True
    """
    allocation = Allocation(prbs, table, data_res, layers, bler, channel, demapper=demapper)
    block = block_of(allocation, mcs).checked()
    return McsComparison({one: family_link(block, one) for one in FAMILIES})
