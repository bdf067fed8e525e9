"""A constellation's table: one row a point, with its label and its probability if those are known."""

import re
from pathlib import Path

import numpy as np

from sbps_sionna._base.text import read_text
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._files import tables

_MAX_BYTES = 2**20
# The headings of each kind of column, without case, units, blanks or punctuation.
_HEADINGS = {
    "real": r"(re|real|realpart|i|inphase|x|points?|symbols?|amplitudes?)",
    "imaginary": r"(im|imag|imaginary|imaginarypart|q|quadrature|y)",
    "probability": r"(p|px|pmf|prob|probability|probabilities)",
    "label": r"(b|l|bits?|labels?|bitlabels?|labell?ing)\d*",
    "unused": r"(index|number|no|n)",
}


def _kind(heading: str) -> str:
    name = re.sub(r"[\[(].*|[\W_]", "", heading.casefold())
    for kind, pattern in _HEADINGS.items():
        if re.fullmatch(pattern, name):
            return kind
    raise ValueError(
        f"each column must be headed real, imaginary, label or probability; got {heading!r}"
    )


def _kinds(table: tables.Table, values: np.ndarray) -> list[str]:
    """Without headings: a point's one or two parts, and then a column for each bit of its label."""
    if table.header:
        return [_kind(name) if name else "unused" for name in table.names]
    bits = len(values).bit_length() - 1
    has_labels = values.shape[1] > max(bits, 2) and {*values[:, -bits:].flat} <= {0, 1}
    parts = values.shape[1] - bits * has_labels
    could_be_pmf = parts == 2 and (values[:, 1].real >= 0).all()
    if parts > 2 or could_be_pmf:
        raise ValueError(
            f"its {values.shape[1]} columns need headings, such as real, imaginary, label and "
            "probability; it has none"
        )
    return ["real", "imaginary"][:parts] + ["label"] * bits * has_labels


def _labels(values: Floats) -> Bits:
    """From a column for each bit, or one of binary or decimal numbers. The first bit is leftmost."""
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
    lines = read_text(path, _MAX_BYTES).splitlines()
    if len(lines) > 4 * most:
        raise ValueError(f"it must hold at most {most} points; it has {len(lines)} lines")
    table, *others = tables.find(lines)
    if others:
        raise ValueError(f"it must hold one table; another starts at line {others[0].rows[0].line}")
    values = np.array([table.values(row, range(len(table.places))) for row in table.rows])
    kinds = np.array(_kinds(table, values))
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
