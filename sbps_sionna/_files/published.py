"""Published curves, from plain tables of SNRs and error rates."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._files import tables
from sbps_sionna._files.dialect import comment, has_cells, is_empty
from sbps_sionna._files.tables import Row, Table

MAX_BYTES, MAX_LINES, MAX_CURVES = 2**22, 20_000, 50
_SHOWN = {"snr": "SNR", "ebno": "Eb/N0", "bler": "BLER", "ber": "BER"}
_LABELS = {"label", "name", "curve", "legend", "series", "scheme", "method", "code", "decoder"}
# Sionna's sim_ber prints a point's progress, and then writes over it.
_PROGRESS = re.compile(r"\|\s*iter: \d+/\d+\s*$")
# AFF3CT lists its modem above the table.
_REAL_MODEM = re.compile(r"\*\* Type\s*= (BPSK|(\d+-)?PAM)")
# Each is matched against a whole heading, without its unit, markup, blanks and punctuation.
_RATE = "err(or)?(rate|ratio|probability)"
_QUANTITIES = {
    "snr": "snr|signaltonoiseratio(snr)?|signalnoiseratio|esn[0o]",
    "ebno": "ebn[0o]",
    "bler": f"(bler|fer|wer|cer|(block|frame|(code)?word){_RATE})+",
    "ber": f"(ber|bit{_RATE})+",
}
# The first that is found counts. After a number, as in "95% bound", a per cent sign is no unit.
_UNITS = {
    "db": r"(\bin )?db\b",
    "linear": r"(\bin )?\blin(ear)?\b",
    "percent": r"(\bin )?((?<!\d)(?<!\d )%|\bpercent\b|\bpct\b)",
}
_MARKUP = re.compile(r"\\(?:math[a-z]+|text[a-z]*|rm|left|right|si)\b")
_IN_TITLES = re.compile(
    r"(?<![a-z])(?:e\W*[bs]\W*n\W*[0o]|[a-z]?si?nr|bler|[bcfpsw]er|lin(?:ear)?|percent|symbol"
    r"|(?:bit|block|frame|word) err\w* rate|evm|power|dbm|log\d*)(?![a-z])|(?<![\d ]) ?%"
)

#: By its name in the legend, each curve's SNRs and error rates.
Curves = dict[str, tuple[Floats, Floats]]


class _Heading(NamedTuple):
    """``quantity`` is ``None`` for a heading that is not known, and ``unit`` if it has none."""

    quantity: str | None
    unit: str | None
    letters: str


class _Point(NamedTuple):
    row: Row
    at: float
    rate: float


def _plain(text: str) -> str:
    return _MARKUP.sub(" ", unicodedata.normalize("NFKC", text).casefold()).replace("_", " ")


def _heading(text: str) -> _Heading:
    """What a heading names. One word too many, and it is not known.

    >>> [_heading(one)[:2] for one in ("$E_b/N_0$ (dB)", "BLER in %", "uncoded BER", "OSNR")]
    [('ebno', 'db'), ('bler', 'percent'), (None, None), (None, None)]
    """
    plain = _plain(text)
    unit = next((kind for kind, pattern in _UNITS.items() if re.search(pattern, plain)), None)
    name = "".join(re.findall(r"[^\W_]+|%", re.sub(_UNITS[unit], " ", plain) if unit else plain))
    for quantity, pattern in _QUANTITIES.items():
        if re.fullmatch(pattern, name) and unit != ("percent" if _is_x(quantity) else "db"):
            return _Heading(quantity, unit, name)
    return _Heading(None, unit, name)


def _is_x(quantity: str) -> bool:
    return quantity in ("snr", "ebno")


def _how_to_pick(wanted: tuple[str, str]) -> str:
    x, metric = map(_SHOWN.get, wanted)
    return f"pick the columns of {x} in dB and of {metric} as FILE:NAME,NAME, or as FILE:1,2"


def _check_title(table: Table, wanted: tuple[str, str]) -> None:
    """Above a table without a header, nothing may speak of another quantity or scale."""
    for number, line in enumerate(table.above, table.rows[0].line - len(table.above) + 1):
        cells = table.dialect.cells(text := comment(line) or line)
        if sum(bool(_heading(cell).quantity) for cell in cells) == len(cells) == 2:
            raise ValueError(f"line {number}, under the header, must hold 2 numbers or their units")
        for word in map(str.strip, _IN_TITLES.findall(_plain(text))):
            if _heading(word).quantity not in wanted:
                raise ValueError(
                    f"it has no header, and its title speaks of {word!r}; {_how_to_pick(wanted)}"
                )


def _columns(table: Table, picked: list[str], wanted: tuple[str, str]) -> list[int]:
    """Those that were picked, or are headed as the two quantities, or are the only two."""
    how_to_pick = _how_to_pick(wanted)
    if picked:
        columns = [table.column(name) for name in picked]
        if len(set(columns)) != 2 or len(columns) != 2:
            raise ValueError(f"{how_to_pick}; got {','.join(picked)}")
        return columns
    if not table.header:
        if len(table.places) != 2:
            raise ValueError(f"no header names its {len(table.places)} columns; {how_to_pick}")
        _check_title(table, wanted)
        return [0, 1]
    found = [_heading(name).quantity for name in table.names]
    for flag, quantity in zip(("--x", "--metric"), wanted, strict=True):
        if found.count(quantity) != 1:
            others = [
                one for one in found if one and one != quantity and _is_x(one) == _is_x(quantity)
            ]
            option = f"give {flag} {others[0]}, or " if others else ""
            raise ValueError(
                f"one column must be headed {_SHOWN[quantity]}, which the plot shows; its columns "
                f"are {table.describe()}. To draw it, {option}{how_to_pick}"
            )
    return [found.index(quantity) for quantity in wanted]


def _points(table: Table, columns: list[int]) -> Iterator[_Point]:
    """A row without an error rate is a point that this curve lacks."""
    for row in table.rows:
        at, rate = table.values(row, columns, may_lack=True)
        if isinstance(at, complex) or isinstance(rate, complex) or (isnan(at) and not isnan(rate)):
            got = validators.show(row.text.strip())
            raise ValueError(f"line {row.line} must hold an SNR and an error rate; got {got}")
        if not isnan(rate):
            yield _Point(row, at, rate)


def _in_our_units(table: Table, columns: list[int], points: list[_Point]) -> tuple[Floats, Floats]:
    """SNRs in dB, and error rates as fractions."""
    across, down = (_heading(table.names[i]) for i in columns)
    snrs, rates = np.array([point[1:] for point in points]).T
    if across.unit == "linear":
        snrs = 10 * np.log10(validators.within("each linear SNR", snrs, 1e-3, 1e8))
    if across.letters in ("esn0", "esno") and any(map(_REAL_MODEM.search, table.above)):
        snrs += 10 * np.log10(2)  # a real symbol meets only half of N0
    if down.unit == "percent":  # a cell with its own sign is a fraction already
        rates /= [1 if "%" in one.row.cells[table.places[columns[1]]] else 100 for one in points]
    return validators.snrs_db(snrs), validators.within("each error rate", rates, 0, 1)


def _caption(lines: list[str]) -> str:
    """The last line of text among these."""
    texts = [comment(line) or line for line in lines if not is_empty(line)]
    return " ".join(texts[-1].strip(' \t,;|"').split())[:60] if texts else ""


def _parted(
    table: Table, points: list[_Point], lines: list[str], caption: str
) -> Iterator[tuple[str, list[_Point]]]:
    """A column of labels parts a table's curves. So does a gap after which the SNRs start again."""
    labels = [i for i, name in enumerate(table.header) if name.casefold() in _LABELS]
    curves: dict[tuple[int, str], dict[float, _Point]] = {}
    captions = [caption]
    for (before, last, _), (row, at, rate) in itertools.pairwise(points[:1] + points):
        gap = lines[before.line : row.line - 1]
        label = " ".join(cell for i, cell in enumerate(row.cells) if i in labels)
        seen = curves.get((len(captions) - 1, label), {})
        turns = len(seen) > 1 and (at - last) * (last - next(iter(seen))) < 0
        if gap and not any(map(has_cells, gap)) and (turns or at in seen):
            captions.append(_caption(gap))
        elif at in seen and seen[at].rate != rate:
            raise ValueError(
                f"lines {seen[at].row.line} and {row.line} give two error rates for {at:g}; "
                "put an empty line between two curves"
            )
        curves.setdefault((len(captions) - 1, label), {})[at] = _Point(row, at, rate)
    for (part, label), own in curves.items():
        yield f"{captions[part]} {label}".strip(), list(own.values())


def _read(path: Path, picked: list[str], wanted: tuple[str, str]) -> Iterator[tuple[str, tuple]]:
    lines = tables.read_lines(path, MAX_BYTES, MAX_LINES)
    lines, before = ["" if _PROGRESS.search(line) else line for line in lines], None
    for table in tables.find(lines):
        caption = _caption(table.above)
        if before and before.header and not table.header and table.places == before.places:
            _check_title(table, wanted)
            table = replace(table, header=before.header, above=before.above)
        columns, before = _columns(table, picked, wanted), table
        for name, points in _parted(table, list(_points(table, columns)), lines, caption):
            yield name, _in_our_units(table, columns, points)


def read_curves(path: Path, picked: list[str], label: str, x: str, metric: str) -> Curves:
    """A file's curves for a plot of ``metric`` against ``x``.

    ``picked`` are two columns, or none to go by the headings. Where the file has several curves,
    ``label`` is followed by each one's caption, or else by its number.
    """
    try:
        curves = list(itertools.islice(_read(path, picked, (x, metric)), MAX_CURVES + 1))
        if len(curves) > MAX_CURVES:
            raise ValueError(f"it has more than {MAX_CURVES} curves, the limit")
        if not curves:
            raise ValueError("no row has both an SNR and an error rate")
    except ValueError as error:
        raise ValueError(f"{path} is not a usable curve: {error}") from None
    if len(curves) == 1:
        return {label: curves[0][1]}
    names = [name for name, _ in curves]
    return {
        f"{label}: {name if name and names.count(name) == 1 else f'{i} {name}'.strip()}": curve
        for i, (name, curve) in enumerate(curves, 1)
    }
