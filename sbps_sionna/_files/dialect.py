"""How a text table spells its cells, its numbers and its header. CleverCSV finds the delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

_DELIMITERS = ",;\t|"
# CleverCSV is shown so many lines, and so much of each.
_SAMPLE_LINES, _SAMPLE_WIDTH = 20, 400
_TO_ASCII = {0xFF01 + i: 0x21 + i for i in range(94)} | str.maketrans("\u2212\u2013\ufeff", "-- ")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) ([-+]) (?=[\d.,eE+-]{1,40}[ijIJ])")
_IMAGINARY_UNIT = re.compile(r"(?<=[\d.])[ijIJ]\b")
_ONE_NUMBER = re.compile(r"(?<![\w.])[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?")
_NO_DECIMAL_COMMA = re.compile(r"\d\.\d|(?<!\d),|,(?!\d)|,\d+(?:[eE][-+]?\d+)?,")
_NOTHING = re.compile(r"""[\s\x00\x1a\ufeff,;|"#=+:_*~`\u2500-\u257f-]*|%+[\s%=-]*""")
_COMMENT = re.compile(r"""[\s\ufeff"]*(?:(?!#[A-Z/0]+[!?]|#N/A)#+|%+(?![,;\t|])|//)""")
_UNIT = re.compile(r"|[-%]|[\[(].*[\])]|[mun]?[vs]|dbm?|volts?|a\.?u\.?|lin(ear)?|percent", re.I)
# Between blanks, a name keeps its unit: "SNR [dB]", "SNR in dB", "SNR / dB", "BLER %".
_NAME = re.compile(r"\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)|(?:in |/ )?(?:dB\b|%)))*", re.IGNORECASE)


def is_empty(line: str) -> bool:
    """Whether a line holds nothing but delimiters, or a rule."""
    return bool(_NOTHING.fullmatch(line))


def comment(line: str) -> str | None:
    """The text of a comment line. A spreadsheet's error, such as #N/A, is no comment."""
    mark = _COMMENT.match(line)
    return line[mark.end() :] if mark else None


def has_cells(line: str) -> bool:
    """Whether a line is neither empty nor a comment."""
    return not is_empty(line) and comment(line) is None


def _ascii(text: str) -> str:
    return text if text.isascii() else text.translate(_TO_ASCII)


def number(cell: str) -> complex | None:
    """A cell's value: a float, unless it is written as a complex number.

    >>> [number(cell) for cell in ("1,5E-2", "50 %", "1-2i", "j", "1.234,5")]
    [0.015, 0.5, (1-2j), None, None]
    """
    text = cell.lstrip("'").replace(",", ".")
    if "_" in text:  # Python would read 1_0
        return None
    try:
        if text.endswith("%"):
            return float(text[:-1]) / 100
        if text.endswith(("i", "I", "j", "J", "i)", "j)")) and _IMAGINARY_UNIT.search(text):
            return complex(_IMAGINARY_UNIT.sub("j", text))
        return float(text)
    except ValueError:
        return None


@dataclass(frozen=True)
class Dialect:
    """No delimiter stands for any blanks. A comma inside a cell is a decimal one."""

    delimiter: str | None

    def cells(self, line: str) -> list[str]:
        """A line's cells, without their quotes and padding."""
        line = _SPACED_SIGN.sub(r"\1", _ascii(line)).rstrip("\r\n\x1a")
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        line = line if self.delimiter else " ".join(line.split())
        try:
            (cells,) = csv.reader([line], delimiter=self.delimiter or " ", skipinitialspace=True)
        except csv.Error as error:
            raise ValueError(f"a quotation mark is not closed ({error})") from None
        return [cell.strip() for cell in cells]

    def for_numpy(self, text: str, is_complex: bool) -> str:
        """Many rows at once, respelled so that ``np.loadtxt`` reads their numbers."""
        text = _ascii(text)
        if is_complex:
            text = _IMAGINARY_UNIT.sub("j", _SPACED_SIGN.sub(r"\1", text))
        if self.delimiter != ",":
            return text.replace(",", ".")
        pieces = text.split('"')
        pieces[1::2] = [quoted.replace(",", ".") for quoted in pieces[1::2]]
        return '"'.join(pieces)


def delimiter_of(lines: list[str]) -> str | None:
    """What CleverCSV takes for the delimiter of these lines, if it is not blanks."""
    import clevercsv

    # Without the padding of the cells, or a tab after a comma would compete with it.
    sample = "".join("".join(map(str.strip, re.split("([,;|])", line))) + "\n" for line in lines)
    try:
        found = clevercsv.Detector().detect(sample.replace("\0", ""), delimiters=list(_DELIMITERS))
    except clevercsv.Error as error:
        raise ValueError(f"it is no table of text ({error})") from None
    return found.delimiter or None if found else None


def _has_decimal_commas(rows: list[str], others: list[str]) -> bool:
    """1,5 is one number or two. Another delimiter, a leading zero or a header tells which."""
    text = "\n".join(rows)
    if _NO_DECIMAL_COMMA.search(text):
        return False
    if re.search(r"\d[^\S\n]+[-+]?\d|[;\t|]|,0\d|-0,", text):
        return True
    has_two_names = any(line.count(",") == 1 and re.search(r",\s*[^\W\d]", line) for line in others)
    return not has_two_names and bool(re.search(r"[-eE]", text))


def sniff(lines: list[str]) -> Dialect:
    """The dialect of the commonest kind of line with numbers. Titles and settings count last."""
    lines = [_ascii(line).strip() for line in lines]
    lines = [line[:_SAMPLE_WIDTH].rstrip(",") if line[_SAMPLE_WIDTH:] else line for line in lines]
    shapes = [
        "" if comment(line) else re.sub(r"[^\0,;\t|]", "", _ONE_NUMBER.sub("\0", line))
        for line in lines
    ]
    numeric = [pair for pair in zip(lines, shapes, strict=True) if "\0" in pair[1]]
    plain = [
        (line, shape)
        for line, shape in numeric
        if not (line[0].isalpha() and (shape.count("\0") == 1 or re.search("[:=]", line)))
    ]
    counts = Counter(shape for _, shape in reversed(plain or numeric))
    usual = max(counts, key=counts.__getitem__, default=None)
    rows = [line for line, shape in plain or numeric if shape == usual]
    others = [line for line, shape in zip(lines, shapes, strict=True) if shape != usual]
    if _has_decimal_commas(rows, others):
        rows = [row.replace(",", ".") for row in rows]
    return Dialect(delimiter_of(rows[-_SAMPLE_LINES:]) if rows else None)


def _aligned(dialect: Dialect, line: str, filled: Sequence[int]) -> list[str] | None:
    """A line's cells, if it has one above each of the ``filled`` cells of the rows."""
    cells, width, splits = dialect.cells(line), filled[-1] + 1, []
    if dialect.delimiter is None and '"' not in line:
        splits = [re.split(r"\s{2,}|\t", line.strip()), _NAME.findall(line), cells]
    elif dialect.delimiter is None or (dialect.delimiter == "\t" and len(cells) != width):
        splits = [[cell for cell in cells if cell]]  # tabs may only line the columns up
    for names in splits:
        if len(names) == len(filled):
            by_place = dict(zip(filled, names, strict=True))
            return [by_place.get(i, "") for i in range(width)]
    return cells if dialect.delimiter and len(cells) > filled[-1] else None


def header_of(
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
        cells = _aligned(dialect, line, filled) or _aligned(dialect, line, range(columns[-1] + 1))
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
