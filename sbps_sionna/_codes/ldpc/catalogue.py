"""The LDPC codes of DVB-S2 and of IEEE 802.11n."""

import functools
import re
from importlib import resources

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Ints

Checks = list[list[int]]
_FILES = {"dvb-s2": "dvb_s2.txt", "wifi": "wifi.txt"}
_DVB_GROUP = 360


@functools.cache
def _tables(name: str) -> dict[int, dict[str, str]]:
    """Each code's lines, by its length and its rate."""
    text = (resources.files("sbps_sionna._codes") / "tables" / _FILES[name]).read_text("utf-8")
    tables: dict[int, dict[str, str]] = {}
    for length, rate, lines in re.findall(r"\[(\d+) (\S+)\]\n([^\[]*)", text):
        tables.setdefault(int(length), {})[rate] = lines.strip()
    return tables


def checks_from(rows: Ints, columns: Ints) -> Checks:
    """The ascending columns of each row, from the places of the ones."""
    order = np.lexsort((columns, rows))
    return [one.tolist() for one in np.split(columns[order], np.cumsum(np.bincount(rows))[:-1])]


def lifted(base: Ints, z: int) -> Checks:
    """Those of a base matrix of shifts, with -1 for zeros."""
    (row, column), lanes = np.nonzero(base >= 0), np.arange(z)
    columns = column[:, None] * z + (base[row, column, None] + lanes) % z
    return checks_from((row[:, None] * z + lanes).ravel(), columns.ravel())


def _accumulated(addresses: list[list[int]], n: int) -> Checks:
    """By EN 302 307-1, 5.3.2. Each parity bit is then added to the next."""
    k, lanes = len(addresses) * _DVB_GROUP, np.arange(_DVB_GROUP)
    groups = np.repeat(np.arange(len(addresses)), list(map(len, addresses)))
    rows = (np.concatenate(addresses)[:, None] + lanes * ((n - k) // _DVB_GROUP)) % (n - k)
    columns, parity = groups[:, None] * _DVB_GROUP + lanes, np.arange(n - k)
    return checks_from(
        np.r_[rows.ravel(), parity, parity[1:]], np.r_[columns.ravel(), k + parity, k + parity[:-1]]
    )


def standard_checks(name: str, n: int, rate: str) -> Checks:
    """It checks the arguments of ``LdpcCode.standard``."""
    tables = _tables(validators.choice("name", name, _FILES))
    if validators.integer("n", n, 1) not in tables:
        raise ValueError(f"n must be one of {', '.join(map(str, tables))} for {name!r}; got {n}")
    lines = tables[n][validators.choice(f"rate, for n = {n},", rate, tables[n])]
    numbers = [list(map(int, line.split())) for line in lines.splitlines()]
    return (
        _accumulated(numbers, n)
        if name == "dvb-s2"
        else lifted(np.array(numbers), n // len(numbers[0]))
    )
