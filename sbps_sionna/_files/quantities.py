"""The quantity and the unit that a heading of a published table names."""

import re
import unicodedata
from typing import NamedTuple

# Each is matched against a whole heading, without its unit, markup, blanks and punctuation.
_RATE = "err(or)?(rate|ratio|probability)"
_QUANTITIES = {
    "snr": "snr|signaltonoiseratio(snr)?|signalnoiseratio",
    "esno": "esn[0o]",
    "ebno": "ebn[0o]",
    "bler": f"(bler|fer|wer|cer|(block|frame|(code)?word){_RATE})+",
    "ber": f"(ber|bit{_RATE})+",
}
_RATES = ("bler", "ber")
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


class Heading(NamedTuple):
    """``quantity`` is ``None`` for a heading that is not known, and ``unit`` if it has none."""

    quantity: str | None
    unit: str | None


def _plain(text: str) -> str:
    return _MARKUP.sub(" ", unicodedata.normalize("NFKC", text).casefold()).replace("_", " ")


def heading(text: str) -> Heading:
    """What a heading names. One word too many, and it is not known.

    >>> heading("$E_b/N_0$ (dB)"), heading("BLER in %")
    (Heading(quantity='ebno', unit='db'), Heading(quantity='bler', unit='percent'))
    >>> heading("uncoded BER").quantity, heading("OSNR").quantity
    (None, None)
    """
    plain = _plain(text)
    unit = next((kind for kind, pattern in _UNITS.items() if re.search(pattern, plain)), None)
    name = "".join(re.findall(r"[^\W_]+|%", re.sub(_UNITS[unit], " ", plain) if unit else plain))
    for quantity, pattern in _QUANTITIES.items():
        if re.fullmatch(pattern, name) and unit != ("db" if quantity in _RATES else "percent"):
            return Heading(quantity, unit)
    return Heading(None, unit)


def named_in(title: str) -> dict[str, str | None]:
    """The words of a title that name a quantity or a scale, each with its quantity if known."""
    return {word.strip(): heading(word).quantity for word in _IN_TITLES.findall(_plain(title))}
