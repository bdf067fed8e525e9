"""The names of a table's columns, from the lines above its rows."""

import re
from collections.abc import Sequence

from sbps_sionna._files.dialect import Dialect, comment, is_empty, number

_UNIT = re.compile(r"|[-%]|[\[(].*[\])]|[mun]?[vs]|dbm?|volts?|a\.?u\.?|lin(ear)?|percent", re.I)
# Between blanks, a name keeps its unit: "SNR [dB]", "SNR in dB", "SNR / dB", "BLER %".
_NAME = re.compile(r"\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)|(?:in |/ )?(?:dB\b|%)))*", re.IGNORECASE)


def _aligned(dialect: Dialect, line: str, filled: Sequence[int], width: int) -> list[str] | None:
    """A line's cells, if it has one above each of the ``filled`` cells of the rows."""
    cells = dialect.cells(line)
    if dialect.delimiter is None and '"' not in line:
        splits = [re.split(r"\s{2,}|\t", line.strip()), _NAME.findall(line), cells]
    elif dialect.delimiter is None or (dialect.delimiter == "\t" and len(cells) != width):
        splits = [[cell for cell in cells if cell]]  # tabs may only line the columns up
    else:
        splits = []
    for names in splits:
        if len(names) == len(filled):
            by_place = dict(zip(filled, names, strict=True))
            return [by_place.get(i, "") for i in range(width)]
    return cells if dialect.delimiter and len(cells) > filled[-1] else None


def find(
    dialect: Dialect, above: Sequence[str], filled: Sequence[int], columns: Sequence[int]
) -> tuple[int, list[str]]:
    """The place of the header among the lines ``above`` the rows, and its cells with their units.

    The rows have text or numbers in the cells ``filled``, and numbers in ``columns``. Without a
    header, the place is past the last line, and there are no cells.
    """
    units: list[str] = []
    for place in reversed(range(len(above))):
        if is_empty(above[place]):
            continue
        remark = comment(above[place])
        line = above[place] if remark is None else remark
        cells = _aligned(dialect, line, filled, filled[-1] + 1) or _aligned(
            dialect, line, range(columns[-1] + 1), columns[-1] + 1
        )
        if cells is None:
            words = line.split()
            if all(map(_UNIT.fullmatch, words)) and any("db" not in w.lower() for w in words):
                break  # units that belong to no known column: the header alone would mislead
            continue
        names = [cells[i] for i in columns]
        if any(number(name) is not None for name in names):
            if remark is None:
                break  # a setting, such as Points,4000
        elif all(map(_UNIT.fullmatch, names)) and not units:
            units = cells
        elif any(names[1:] or names):
            units += [""] * len(cells)
            return place, [f"{a} {b}".strip() for a, b in zip(cells, units, strict=False)]
    return len(above), []
