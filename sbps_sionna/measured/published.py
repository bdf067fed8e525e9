"""A published curve, from a plain table of SNRs and error rates."""

import re
from pathlib import Path

import numpy as np

from sbps_sionna import validators
from sbps_sionna.measured.tables import Table
from sbps_sionna.validators import Floats

# How a header names each quantity.
_NAMES = {
    "snr": r"snr|es\W*n[0o]",
    "ebno": r"eb\W*n[0o]",
    "bler": r"bler|fer|wer|block|frame",
    "ber": r"(?<![a-z])ber|bit err",
}
_OTHER = {"snr": "ebno", "ebno": "snr", "bler": "ber", "ber": "bler"}


def _column(names: list[str], quantity: str, usual: int) -> int:
    def named(one: str) -> list[int]:
        return [i for i, name in enumerate(names) if re.search(_NAMES[one], name.replace("_", " "))]

    if len(found := named(quantity)) == 1:
        return found[0]
    if found or named(_OTHER[quantity]) or len(names) != 2:
        raise ValueError(
            f"it must have two columns, or one that is headed {quantity}, which the plot shows; "
            f"its {len(names)} columns are headed {', '.join(filter(None, names)) or 'nothing'}"
        )
    return usual


def read_curve(path: Path, x: str, metric: str) -> tuple[Floats, Floats]:
    """The columns for a plot of ``metric`` against ``x``."""
    try:
        table = Table(path)
        columns = [_column(table.names, x, 0), _column(table.names, metric, 1)]
        at, rates = table.read(columns, np.float64).T
        at, rates = validators.snrs_db(at), validators.within("each error rate", rates, 0, 1)
    except ValueError as error:
        raise ValueError(f"{path} is not a usable curve: {error}") from None
    return at, rates
