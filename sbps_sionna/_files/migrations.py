"""What earlier releases stored, brought to today's formats as it is loaded.

This is the only module that knows an older format. It works on plain values, and hands back what
today's release would have written for the same link. docs/formats.md lists the versions.
"""

from decimal import Decimal
from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._base.sequences import shares
from sbps_sionna._codes.polar.nr import exists, has_dead_channel

#: Today's version of design files, of results files, and of the layers' configurations.
VERSION = 3

RESULTS_FORMAT = f"sbps-results-v{VERSION}"
#: Older results files lack these columns, and get them before rows are added.
LATER_COLUMNS = ("undetected_errors", "harq", "transmissions", "demapper", "around_decoder")

Document = dict[str, Any]
Cells = dict[str, str]


def _version(stated: Any) -> int:
    version = validators.integer("version", stated, 1)
    if version > VERSION:
        raise ValueError(f"it has version {version}, and this release reads up to {VERSION}")
    return version


def design_fields(fields: Document) -> Document:
    """The fields of a design file of any version as today's, without ``version``.

    >>> design_fields({"version": 1, "n": 64})
    {'n': 64, 'whiten': False}
    """
    fields = dict(fields)
    version = _version(fields.pop("version", None))
    if version < 2:
        fields.setdefault("whiten", False)
    if version < 3:
        # Off, these trusted a short CRC, or kept a frozen set with a dead channel. A design that
        # did so becomes the mended one, and takes that one's id.
        fields.pop("full_list", None)
        fields.pop("standard_sets", None)
    return fields


def _matcher_as_part(value: Any) -> Any:
    if not (isinstance(value, dict) and value.get("kind") == "matcher"):
        return value
    arguments = dict(value["value"])
    name = arguments.pop("name", None)
    return {"kind": "part", "value": {"matcher": name, "arguments": arguments}}


def _has_dead_channel(design: Document) -> bool:
    levels = zip(design.get("bits", ()), design.get("codewords", ()), strict=False)
    words = (zip(shares(k, count), shares(design["n"], count), strict=True) for k, count in levels)
    return any(exists(*size) and has_dead_channel(*size) for level in words for size in level)


def layer_config(kind_name: str, config: Document) -> Document:
    """A Keras layer's configuration of any version as today's, without ``version``.

    A design inside it has a version of its own.
    """
    config = dict(config)
    try:
        version = _version(config.pop("version", VERSION))
    except ValueError as error:
        raise ValueError(f"cannot load this {kind_name}: {error}") from None
    if version < 2:
        config = {name: _matcher_as_part(value) for name, value in config.items()}
        if {"shaping", "labeling", "matcher"} <= config.keys():  # a shaper or a deshaper
            config["whiten"] = False
    if version < 3 and config.get("engine") == "sionna":
        design = config.get("design", {}).get("value", {})
        if _has_dead_channel(design):  # Sionna has no block for the mended set
            config["engine"] = "native"
    return config


def _results_version(cells: Cells) -> int:
    formats = {f"sbps-results-v{version}": version for version in range(1, VERSION + 1)}
    return formats[validators.choice("format", cells["format"], formats)]


def results_rate(cells: Cells, stated: Decimal, plain: float) -> float | None:
    """The rate of a row whose check leaves it out, as version 1's does; else ``None``.

    That is ``plain``, k/n, however it was rounded. Ideal sources add their entropy, which needs
    its digits.
    """
    if _results_version(cells) > 1:
        return None
    digits, added = max(-int(stated.as_tuple().exponent), 0), float(stated) - plain
    if abs(added) <= min(0.51 * 10**-digits, 0.006) + 1e-7:
        return plain
    # Sources with p of 0, 1/2 and 1 alone add a fraction that needs few digits.
    if 0 < added <= 1 + 1e-7 and (digits >= 5 or abs(64 * added - round(64 * added)) < 1e-6):
        return float(stated)
    raise ValueError(
        f"rate is {cells['rate']}, but k / n is {plain:.6g}. Restore it; "
        "a link with ideal sources needs all 7 decimals"
    )


def results_cells(cells: Cells) -> Cells:
    """A row's cells in today's columns."""
    version = _results_version(cells)
    cells = cells | dict.fromkeys(LATER_COLUMNS if version < 2 else (), "")
    if version < 3:
        cells["around_decoder"] = ""
        cells["engine"], _, cells["demapper"] = cells["engine"].partition("+")
    return cells


def checked_cells(checked: Cells, stated_format: str) -> Cells:
    """What a row's check covered in the format that it states, from what it covers today."""
    checked = checked | {"format": stated_format}
    version, left_out = _results_version(checked), set()
    if version < 2:
        left_out |= {"rate", "undetected_errors"}
    if version < 3:
        checked["engine"] = "+".join(filter(None, (checked["engine"], checked["demapper"])))
        left_out |= {"demapper", "around_decoder"}
        left_out |= set() if checked["harq"] else {"harq", "transmissions"}
    return {name: cell for name, cell in checked.items() if name not in left_out}
