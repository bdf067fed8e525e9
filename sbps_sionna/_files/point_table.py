"""A constellation's table: one row a point, perhaps with its label and its probability."""

import re
from pathlib import Path

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._files import tables

_MAX_BYTES = 2**20
# The headings of each kind of column, without case, units, blanks or punctuation.
_HEADINGS = {
    "real": r"(re|real|realpart|i|inphase|x|points?|symbols?|amplitudes?)",
    "imaginary": r"(im|imag|imaginary|imaginarypart|q|quadrature|y)",
    "probability": r"(p|px|pmf|prob|probability|probabilities)",
    "label": r"(b|l|bits?|labels?|bitlabels?|labell?ing)\d*",
    "unused": r"(index|number|no|n|)",
}


def _kind(heading: str) -> str | None:
    name = re.sub(r"[\[(].*|[\W_]", "", heading.casefold())
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None)


def _headed(table: tables.Table) -> list[str | None]:
    """A column of text is a note, unless its heading says that it belongs to the points."""
    for place, name in enumerate(table.header):
        if place in table.places and not _kind(name):
            raise ValueError(
                f"each column must be headed real, imaginary, label or probability; got {name!r}"
            )
        if place not in table.places and _kind(name) not in (None, "unused"):
            first = validators.show(table.rows[0].text.strip())
            raise ValueError(f"the column {name!r} must hold plain numbers; got the row {first}")
    return [_kind(name) for name in table.names]


def _without_headings(values: np.ndarray) -> list[str]:
    """A point's one or two parts, and then a column for each bit of its label."""
    bits = len(values).bit_length() - 1
    has_labels = values.shape[1] > max(bits, 2) and {*values[:, -bits:].flat} <= {0, 1}
    parts = values.shape[1] - bits * has_labels
    # Of two columns, one that is never negative may hold probabilities, labels or an index.
    if parts > 2 or (parts == 2 and (values[:, :2].real >= 0).all(axis=0).any()):
        raise ValueError(
            f"its {values.shape[1]} columns need headings, such as real, imaginary, label and "
            "probability; it has none"
        )
    return ["real", "imaginary"][:parts] + ["label"] * bits * has_labels


def _labels(values: Floats) -> Bits:
    """From a column for each bit, or one of binary or decimal numbers. Bit 1 is leftmost."""
    if values.shape[1] > 1:
        return values
    numbers, every = values[:, 0].tolist(), range(len(values))
    if sorted(numbers) != [*every]:
        from_binary = {float(f"{number:b}"): number for number in every}
        if wrong := [number for number in numbers if number not in from_binary]:
            raise ValueError(
                f"the labels must be the numbers 0 to {every[-1]}, each once, in binary or "
                f"decimal; got {wrong[0]:g}"
            )
        numbers = [from_binary[number] for number in numbers]
    return np.array(numbers, int)[:, None] >> np.arange(every[-1].bit_length())[::-1] & 1


def read(path: Path, most: int) -> tuple[np.ndarray, Floats | None, Bits | None]:
    """The points, their probabilities and their labels. There may be ``most`` points."""
    table, *others = tables.find(tables.read_lines(path, _MAX_BYTES, 4 * most))
    if others:
        raise ValueError(f"it must hold one table; another starts at line {others[0].rows[0].line}")
    values = np.array([table.values(row, range(len(table.places))) for row in table.rows])
    values = values.T if len(values) == 1 and not table.header else values  # MATLAB's row vector
    kinds = np.array(_headed(table) if table.header else _without_headings(values))
    real, imaginary, pmf, labels = (values[:, kinds == kind] for kind in [*_HEADINGS][:4])
    if real.shape[1] != 1 or max(imaginary.shape[1], pmf.shape[1]) > 1:
        raise ValueError(
            "it must have one column of real parts or of points, and at most one each of imaginary "
            f"parts and of probabilities; its columns are {table.describe()}"
        )
    points = (real + 1j * imaginary if imaginary.size else real)[:, 0]
    return (
        points if imaginary.size or points.imag.any() else points.real,
        pmf[:, 0].real if pmf.size else None,
        _labels(labels.real) if labels.size else None,
    )
