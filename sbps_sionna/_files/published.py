"""Published curves, from plain tables of SNRs and error rates."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.text import read_text
from sbps_sionna._base.validators import Floats
from sbps_sionna._files import tables
from sbps_sionna._files.dialect import comment, is_empty
from sbps_sionna._files.quantities import heading, named_in
from sbps_sionna._files.tables import Row, Table

MAX_BYTES, MAX_LINES, MAX_CURVES = 2**22, 20_000, 50
_SHOWN = {"snr": "SNR", "ebno": "Eb/N0", "bler": "BLER", "ber": "BER"}
_OPTIONS = {"snr": "--x", "ebno": "--x", "bler": "--metric", "ber": "--metric"}
_HOW_TO_PICK = "pick the columns of {} in dB and of {} as FILE:NAME,NAME, or as FILE:1,2"
_LABELS = {"label", "name", "curve", "legend", "series", "scheme", "method", "code", "decoder"}
# Sionna's sim_ber prints a point's progress, and then writes over it.
_PROGRESS = re.compile(r"\|\s*iter: \d+/\d+\s*$")
# AFF3CT lists its modem above the table.
_REAL_MODEM = re.compile(r"\*\* Type\s*= (BPSK|(\d+-)?PAM)")


def _quantity(found: str | None) -> str | None:
    return "snr" if found == "esno" else found


def _headed(table: Table, wanted: str, how_to_pick: str) -> int:
    quantities = [_quantity(heading(name).quantity) for name in table.names]
    if quantities.count(wanted) == 1:
        return quantities.index(wanted)
    others = [
        one for one in quantities if one and one != wanted and _OPTIONS[one] == _OPTIONS[wanted]
    ]
    option = f"give {_OPTIONS[wanted]} {others[0]}, or " if others else ""
    raise ValueError(
        f"one column must be headed {_SHOWN[wanted]}, which the plot shows; its columns are "
        f"{table.describe()}. To draw it, {option}{how_to_pick}"
    )


def _columns(table: Table, picked: list[str], x: str, metric: str) -> list[int]:
    """Without a header there must be two, and no title that speaks of something else."""
    how_to_pick = _HOW_TO_PICK.format(_SHOWN[x], _SHOWN[metric])
    if picked:
        columns = [table.column(name) for name in picked]
        if len(set(columns)) != 2 or len(columns) != 2:
            raise ValueError(f"{how_to_pick}; got {','.join(picked)}")
        return columns
    if table.header:
        return [_headed(table, wanted, how_to_pick) for wanted in (x, metric)]
    if len(table.places) != 2:
        raise ValueError(f"no header names its {len(table.places)} columns; {how_to_pick}")
    for number, line in enumerate(table.above, table.rows[0].line - len(table.above)):
        cells = table.dialect.cells(comment(line) or line)
        if sum(bool(heading(cell).quantity) for cell in cells) == len(cells) == 2:
            raise ValueError(
                f"line {number + 1}, under the header, must hold 2 numbers or their units"
            )
        for word, quantity in named_in(comment(line) or line).items():
            if _quantity(quantity) not in (x, metric):
                raise ValueError(
                    f"it has no header, and its title speaks of {word!r}; {how_to_pick}"
                )
    return [0, 1]


def _pairs(table: Table, columns: list[int]) -> Iterator[tuple[Row, float, float]]:
    """A row without an error rate is a point that this curve lacks."""
    for row in table.rows:
        at, rate = table.values(row, columns, may_lack=True)
        if (
            isinstance(at, complex)
            or isinstance(rate, complex)
            or (math.isnan(at) and not math.isnan(rate))
        ):
            raise ValueError(
                f"line {row.line} must hold an SNR and an error rate; "
                f"got {validators.show(row.text.strip())}"
            )
        if not math.isnan(rate):
            yield row, at, rate


def _in_our_units(
    table: Table, columns: list[int], points: list[tuple[Row, float, float]]
) -> tuple[Floats, Floats]:
    """SNRs in dB, and error rates as fractions."""
    rows, at, rates = zip(*points, strict=True)
    across, down = (heading(table.names[i]) for i in columns)
    snrs, fractions = np.array(at), np.array(rates)
    if across.unit == "linear":
        snrs = 10 * np.log10(validators.within("each linear SNR", snrs, 1e-3, 1e8))
    if across.quantity == "esno" and any(map(_REAL_MODEM.search, table.above)):
        snrs += 10 * np.log10(2)  # a real symbol meets only half of N0
    if down.unit == "percent":  # a cell with its own sign is a fraction already
        fractions /= [1 if "%" in row.cells[table.places[columns[1]]] else 100 for row in rows]
    return validators.snrs_db(snrs), validators.within("each error rate", fractions, 0, 1)


def _caption(lines: list[str]) -> str:
    """The last line of text among these."""
    texts = [comment(line) or line for line in lines if not is_empty(line)]
    return " ".join(texts[-1].strip(' \t,;|"').split())[:60] if texts else ""


def _curves(
    table: Table, columns: list[int], lines: list[str], caption: str
) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    """A column of labels parts a table's curves. So does a gap after which the SNRs start again."""
    labels = [i for i, name in enumerate(table.header) if name.casefold() in _LABELS]
    curves: dict[tuple[int, str], dict[float, tuple[Row, float, float]]] = {}
    captions, points = [caption], list(_pairs(table, columns))
    for (before, last, _), (row, at, rate) in itertools.pairwise(points[:1] + points):
        gap = lines[before.line : row.line - 1]
        label = " ".join(cell for i, cell in enumerate(row.cells) if i in labels)
        seen = curves.get((len(captions) - 1, label), {})
        turns = len(seen) > 1 and (at - last) * (last - next(iter(seen))) < 0
        is_gap = bool(gap) and all(is_empty(line) or comment(line) is not None for line in gap)
        if is_gap and (turns or at in seen):
            captions.append(_caption(gap))
        elif at in seen and seen[at][2] != rate:
            raise ValueError(
                f"lines {seen[at][0].line} and {row.line} give two error rates for {at:g}; "
                "put an empty line between two curves"
            )
        curves.setdefault((len(captions) - 1, label), {})[at] = row, at, rate
    for (part, label), own in curves.items():
        name = " ".join(filter(None, (captions[part], label)))
        yield name, _in_our_units(table, columns, list(own.values()))


def _read(
    path: Path, picked: list[str], x: str, metric: str
) -> list[tuple[str, tuple[Floats, Floats]]]:
    lines = re.split(r"\r*\n|\r", read_text(path, MAX_BYTES))
    if len(lines) > MAX_LINES:
        raise ValueError(f"it has more than {MAX_LINES} lines, the limit")
    lines = ["" if _PROGRESS.search(line) else line for line in lines]
    curves: list[tuple[str, tuple[Floats, Floats]]] = []
    before = None
    for table in tables.find(lines):
        caption = _caption(table.above)
        if before and before.header and not table.header and table.places == before.places:
            _columns(replace(table, places=[0, 1]), [], x, metric)  # checks its caption
            table = replace(table, header=before.header, above=before.above)
        curves += _curves(table, _columns(table, picked, x, metric), lines, caption)
        before = table
        if len(curves) > MAX_CURVES:
            raise ValueError(f"it has more than {MAX_CURVES} curves, the limit")
    if not curves:
        raise ValueError("no row has both an SNR and an error rate")
    return curves


def read_curves(
    path: Path, picked: list[str], label: str, x: str, metric: str
) -> dict[str, tuple[Floats, Floats]]:
    """A file's curves for a plot of ``metric`` against ``x``, by their names in the legend.

    ``picked`` are two columns, or none to go by the headings. Where the file has several curves,
    ``label`` is followed by each one's caption, or else by its number.
    """
    try:
        curves = _read(path, picked, x, metric)
    except ValueError as error:
        raise ValueError(f"{path} is not a usable curve: {error}") from None
    if len(curves) == 1:
        return {label: curves[0][1]}
    names = [name for name, _ in curves]
    return {
        f"{label}: {name if name and names.count(name) == 1 else f'{i} {name}'.strip()}": curve
        for i, (name, curve) in enumerate(curves, 1)
    }
