"""Text and numbers as the cells of a CSV file, also after a spreadsheet has respelled them."""

import re
from decimal import Decimal

from sbps_sionna._base import validators

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_PLAIN_TEXT = re.compile(rf"(?!true$|false$|({_MONTH})\w*\W*\d)([^\W\d]|\d+-ASK)", re.IGNORECASE)
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")  # noqa: RUF001


def protect(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading text as a formula, a number or a date."""
    return text if not text or _PLAIN_TEXT.match(text) else f"'{text}"


def readings(name: str, cell: str) -> list[Decimal]:
    """What a cell may mean: with a decimal point or comma first, then with digit groups.

    >>> [[str(value) for value in readings("x", cell)] for cell in ("1,553", "1.552,86", "1,5")]
    [['1.553', '1553'], ['1552.86'], ['1.5']]
    """
    text = cell.lstrip("'").replace("\N{MINUS SIGN}", "-")
    spellings = [text.replace(",", ".")]
    if grouped := _GROUPED.fullmatch(text):
        whole = re.sub(r"\D", "", grouped[1])
        spellings.append(f"{whole}.{grouped[3] or ''}")
    values = []
    for spelling in spellings:
        try:
            if abs(Decimal(spelling)) < 10**18:
                values.append(Decimal(spelling))
        except ArithmeticError:
            continue
    if not values:
        raise ValueError(f"{name} must be a number; got {validators.show(cell)}")
    return values


def count(name: str, cell: str) -> int:
    """A whole number. Digit groups are taken as such: a row's check catches a wrong reading."""
    value = readings(name, cell)[-1]
    if value < 0 or value != int(value):
        raise ValueError(f"{name} must be a count; got {validators.show(cell)}")
    return int(value)


def measurement(name: str, cell: str, mark: str, low: float, high: float) -> float:
    """A number from ``low`` to ``high``. If two readings fit, the decimal ``mark`` decides."""
    values = [float(value) for value in readings(name, cell) if low <= value <= high]
    if not values:
        raise ValueError(f"{name} must be from {low:.6g} to {high:.6g} in this row; got {cell}")
    if len(values) > 1 and not mark:
        raise ValueError(
            f"{name} is {cell}, which may mean {values[0]:g} or {values[1]:g}; "
            "save the file without digit groups"
        )
    return values[0] if mark in cell else values[-1]
