"""An MCS table: one link for each row, which serves any allocation."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from tabulate import tabulate

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import is_ask, title_of
from sbps_sionna._files import design_file, output
from sbps_sionna._links.design import LinkDesign, transport_chain
from sbps_sionna.nr.allocation import SIZES, Allocation
from sbps_sionna.nr.block import FAMILIES, STANDARD, Block, block_of
from sbps_sionna.nr.mcs import Mcs, checked_row

_FORMAT, _VERSION = "sbps-mcs-table", 1
TABLE_FILE = design_file.kind_of("an MCS table", _FORMAT)


class Row(NamedTuple):
    """Its SNRs are in dB, for the table's error rate on the table's allocation."""

    mcs: Mcs
    design: LinkDesign
    #: What the link and what NR's need on each of the table's channels.
    needs: tuple[float, ...]
    standard_needs: tuple[float, ...]
    #: What the link needs on AWGN.
    awgn_db: float


def _row_from(fields: dict[str, Any], channels: int) -> tuple[int, Row]:
    transport_chain(design := LinkDesign.from_dict(fields["design"]))
    needs = [validators.snrs_db(fields[name]) for name in ("snr_db", "nr_snr_db")]
    if any(one.shape != (channels,) for one in needs):
        raise ValueError(f"snr_db and nr_snr_db must have {channels} values, one for each channel")
    mcs = checked_row((fields["bits_per_symbol"], Fraction(fields["code_rate"])))
    own, standard = (tuple(one.tolist()) for one in needs)
    row = Row(mcs, design, own, standard, validators.snr_db(fields["awgn_snr_db"]))
    return validators.integer("mcs", fields["mcs"], 0), row


@dataclass(frozen=True, eq=False, repr=False)
class McsTable(Mapping[int, LinkDesign]):
    """The designs of :func:`design_table` by their MCS numbers. It prints as a table.

    ``table[22]`` is that row's link on the allocation that the table was designed on, and
    :meth:`design` gives it on any other. A row that has no link on the first is left out.

    >>> from sbps_sionna import nr
    >>> table = nr.design_table(1, family="nr", rows=[4, 20], channels=["awgn"])
    >>> list(table), table[20].k, table.gains[20]
    ([4, 20], 704, (0.0,))
    """

    #: The family of its links. A row in which that is no better has NR's link.
    family: str
    #: The names of the channels that it was designed for.
    channels: tuple[str, ...]
    _allocation: Allocation
    _rows: dict[int, Row]

    def __getitem__(self, mcs: int) -> LinkDesign:
        return self._rows[mcs].design

    def __iter__(self) -> Iterator[int]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def gains(self) -> dict[int, tuple[float, ...]]:
        """Each row's gain over NR in dB, on each of the table's channels."""
        return {
            index: tuple(
                round(a - b, 3) for a, b in zip(row.standard_needs, row.needs, strict=True)
            )
            for index, row in self._rows.items()
        }

    def design(
        self,
        mcs: int,
        prbs: int,
        *,
        data_res: int = 132,
        layers: int = 1,
        n_rnti: int = 1,
        n_id: int = 1,
        limited_buffer: bool | int = False,
    ) -> LinkDesign:
        """Put a row's link on an allocation. It keeps its points and its matcher.

        A last, shorter word of the matcher fills what is left. In the few allocations that are too
        small for the link, or leave no room for its parity, it is NR's own.

        Args:
            mcs: The row.
            prbs: Resource blocks.
            data_res: As for :func:`design_mcs`.
            layers: Likewise.
            n_rnti: Likewise.
            n_id: Likewise.
            limited_buffer: Likewise.

        Returns:
            The design, with the SNR that it needs on AWGN.
        """
        own = self._allocation
        sizes = prbs, own.table, data_res, layers, own.bler, "awgn", n_rnti, n_id
        block = block_in(self, mcs, Allocation(*sizes, limited_buffer=limited_buffer)).checked()
        return block.measured(block.refitted(self[mcs]), self._rows[mcs].awgn_db)

    def to_dict(self) -> dict[str, Any]:
        """Describe the table in plain JSON values.

        Returns:
            The content of its file.
        """
        rows = [
            {"mcs": index, "bits_per_symbol": row.mcs.bits_per_symbol}
            | {"code_rate": str(row.mcs.code_rate), "awgn_snr_db": row.awgn_db}
            | {
                "snr_db": [*row.needs],
                "nr_snr_db": [*row.standard_needs],
                "design": row.design.to_dict(),
            }
            for index, row in self._rows.items()
        ]
        head = {"format": _FORMAT, "version": _VERSION, "family": self.family}
        sizes = {name: getattr(self._allocation, name) for name in SIZES}
        return head | sizes | {"channels": [*self.channels], "rows": rows}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a JSON file.

        Args:
            path: The file. An older table there is replaced, but no other file is.
        """
        output.write({Path(path): design_file.content(self.to_dict())}, TABLE_FILE)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "McsTable":
        """Read a table that :meth:`save` wrote.

        Args:
            path: The JSON file.

        Returns:
            The table.
        """
        try:
            return cls._from_dict(design_file.read(Path(path)))
        except KeyError as error:
            raise ValueError(
                f"{path} is not a usable MCS table: the field {error} is missing"
            ) from None
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ValueError(f"{path} is not a usable MCS table: {error}") from None

    @classmethod
    def _from_dict(cls, document: Any) -> "McsTable":
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise ValueError(f'it has no field "format": "{_FORMAT}"')
        validators.integer("its version", document["version"], 1, _VERSION)
        names = validators.sequence("channels", document["channels"], 100)
        channels = tuple(validators.text("each channel", name) for name in names)
        entries = validators.sequence("rows", document["rows"], 1000)
        if len(rows := dict(_row_from(one, len(channels)) for one in entries)) < len(entries):
            raise ValueError("an MCS number appears twice")
        allocation = Allocation(channel=None, **{name: document[name] for name in SIZES})
        table = cls(
            validators.choice("family", document["family"], FAMILIES), channels, allocation, rows
        )
        for index, design in table.items():
            if (bits := block_in(table, index, allocation).transport.bits) != design.k:
                raise ValueError(f"MCS {index} has {bits} bits, but its design has {design.k}")
        return table

    def _cells(self, index: int) -> list[str]:
        (mcs, design, needs, *_), gains = self._rows[index], self.gains[index]
        head = [str(index), str(mcs.bits_per_symbol), f"{float(mcs.code_rate) * 1024:g}"]
        own = design.constellation
        link = f"{own.order**2}-QAM" if is_ask(own) else title_of(own)
        link += (
            f", {design.matcher}" if design.matcher else ", uneven" * ("points" in design.to_dict())
        )
        if block_in(self, index, self._allocation).is_standard(design):
            link += ", NR's link"
        values = (f"{one:.2f}" for pair in zip(needs, gains, strict=True) for one in pair)
        return [*head, f"{2 * design.rate:.3f}", link, *values]

    def __str__(self) -> str:
        own, head = self._allocation, ["MCS", "Qm", "R x 1024", "bits a QAM symbol", "link"]
        head += [one for name in self.channels for one in (f"{name}: SNR dB", "gain over NR")]
        title = (
            f"{self.family}, on {own.prbs} resource blocks at a block error rate of {own.bler:g}"
        )
        return f"{title}\n{tabulate(map(self._cells, self), head, 'plain', disable_numparse=True)}"

    __repr__ = __str__


def rows_of(table: McsTable) -> dict[int, Row]:
    """All that a table holds of each row."""
    return table._rows


def allocation_of(table: McsTable) -> Allocation:
    """The one that it was designed on, with AWGN as its channel."""
    return replace(table._allocation, channel=None, demapper=None)


def block_in(table: McsTable, index: int, allocation: Allocation) -> Block:
    """A row's transport block on an allocation."""
    if isinstance(index, bool) or index not in [*table]:
        accepted = ", ".join(map(str, table))
        raise ValueError(
            f"mcs must be one of the table's, {accepted}; got {validators.show(index)}"
        )
    return block_of(allocation, index, table._rows[index].mcs)


def standard_of(table: McsTable) -> McsTable:
    """NR's own links for the same rows, on AWGN."""
    own, rows = allocation_of(table), {}
    for index, row in table._rows.items():
        block, needs = (
            block_in(table, index, own),
            dict(zip(table.channels, row.standard_needs, strict=True)),
        )
        is_known = "awgn" in needs and row.design.demapper is None
        design = (
            block.measured(block.standard_scheme, needs["awgn"], True)
            if is_known
            else block.standard
        )
        rows[index] = Row(row.mcs, design, (design.snr_db,), (design.snr_db,), design.snr_db)
    return McsTable(STANDARD, ("awgn",), own, rows)
