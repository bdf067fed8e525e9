"""Any labelled constellation as the fields of a design, and what PAS needs of one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._constellations.constellation import MAX_POINTS, Constellation, title_of
from sbps_sionna._constellations.labeling import as_bits, as_numbers
from sbps_sionna._constellations.shaping import ask_points, level_count
from sbps_sionna._matchers.composition import MAX_ALPHABET
from sbps_sionna._theory.information import bit_equivocations
from sbps_sionna._theory.limits import shannon_snr_db

# Points are stored with so many decimals, so that another CPU's sine gives the same design.
_DECIMALS = 10


def table_fields(table: Constellation, signs: Sequence[int]) -> dict[str, Any]:
    """The least reliable bit comes first, as in an ASK, whatever the order of the columns."""
    points = Constellation(table.points, labeling=table.labels)
    snr_db = shannon_snr_db(0.8 * points.entropy)
    doubts = bit_equivocations(points, snr_db).round(6)
    others = [bit for bit in np.argsort(-doubts, kind="stable").tolist() if bit not in signs]
    rounded = points.points.round(_DECIMALS) + 0.0
    return {
        "points": tuple(rounded.real.tolist()),
        "imaginary": tuple(rounded.imag.tolist()) if table.dimension == 2 else None,
        "labels": tuple(as_numbers(table.labels).tolist()),
        "bit_order": (*others, *signs),
    }


def table_from(points: Any, imaginary: Any, labels: Any) -> Constellation:
    """The inverse of :func:`table_fields`."""
    values = validators.reals("points", points)
    numbers = validators.integers("labels", labels, 0, MAX_POINTS)
    if imaginary is not None:
        if (others := validators.reals("imaginary", imaginary)).shape != values.shape:
            raise ValueError(f"imaginary must have {values.size} values; got {others.size}")
        values = values + 1j * others
    if max(numbers) >= len(numbers):
        raise ValueError(f"labels must be below {len(numbers)}; got {max(numbers)}")
    return Constellation(values, labeling=as_bits(numbers, level_count(len(numbers))))


def _keeps(table: Constellation, bit: int, values: Floats) -> bool:
    """Whether points whose labels differ in that bit alone have the same values."""
    by_label = values[np.argsort(as_numbers(table.labels))]
    return np.allclose(by_label, by_label[np.arange(table.order) ^ 1 << bit], 2e-3, 1e-9)


def sign_bits(table: Constellation) -> list[int]:
    """The label bits, one for each real dimension, that parity can set without moving the power."""
    m, span = level_count(table.order), table.dimension
    found = [bit for bit in range(m) if _keeps(table, bit, abs(table.points))]
    fair = [bit for bit in found if _keeps(table, bit, table.pmf)]
    if len(fair) < span or not 2 <= table.order >> span <= MAX_ALPHABET:
        raise ValueError(
            f"PAS needs {2 << span} to {MAX_ALPHABET << span} points with {2 * span}-fold "
            f"symmetry: {span} of a label's bits must change neither the point's magnitude nor its "
            f"probability. Got {title_of(table)}, whose labels have {len(fair)} such"
        )
    return fair[-span:]


def amplitudes_of(table: Constellation, signs: Sequence[int], is_plain: bool) -> Ints:
    """Each point's amplitude: a number for the other bits of its label, in rising magnitude.

    Those of a plain ASK count outwards, also where its points coincide.
    """
    if is_plain:
        return abs(ask_points(table.order)).astype(int) // 2
    rest = as_numbers(np.delete(table.labels, signs, axis=1))
    powers = abs(table.points) ** 2
    energies = np.bincount(rest, powers) / powers.mean()
    return energies.round(6).argsort(kind="stable").argsort()[rest]
