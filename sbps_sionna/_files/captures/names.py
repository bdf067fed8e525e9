"""What the name of a variable or a column says that it holds."""

import re
from collections.abc import Sequence

_ROLES = {
    "sent": {"sent", "tx", "transmitted", "ref", "reference"},
    "received": {"received", "rx", "meas", "measured"},
}
_VARIABLES = {"sent": "x", "received": "y"}
_REAL, _IMAGINARY = {"i", "re", "real"}, {"q", "im", "imag", "imaginary", "quadrature"}
_POLARISATIONS = ({"x", "y"}, {"h", "v"}, {"0", "1"}, {"1", "2"})
_POLAR = {"mag", "magnitude", "phase", "angle", "abs", "db", "dbm", "deg", "rad"}


def _words(name: str) -> set[str]:
    """XI and Qy are two words each, and in-phase is I."""
    name = re.sub(r"in[ _-]?phase", " i ", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    words = set()
    for word in re.findall(r"[a-z]+|\d+", name):
        joined = re.fullmatch("([tr]x)?([xyhv]?)([iq]?)|([tr]x)?([iq])([xyhv])", word)
        words |= set(filter(None, joined.groups())) if joined else {word}
    return words


def is_polar(name: str) -> bool:
    """Whether it is a magnitude or a phase."""
    return bool(_words(name) & _POLAR)


def has_role(name: str, role: str | None = None) -> bool:
    """Whether it names the ``"sent"`` or the ``"received"`` symbols; without a role, either."""
    return any(_words(name) & words for one, words in _ROLES.items() if role in (one, None))


def is_variable_of(name: str, role: str) -> bool:
    """As :func:`has_role`. A variable may also be the x or the y of y = x + noise."""
    return has_role(name, role) or name.casefold() == _VARIABLES[role]


def is_imaginary(name: str) -> bool:
    """Whether it is the imaginary part."""
    return bool(_words(name) & _IMAGINARY)


def in_order(names: Sequence[str]) -> list[int] | None:
    """The order of names that differ only as parts and polarisations: X before Y, I before Q.

    >>> in_order(["rx_XQ", "rx_XI", "rx_YI", "rx_YQ"]), in_order(["rx_raw", "rx_equalised"])
    ([1, 0, 2, 3], None)
    """
    words = [_words(re.sub(r"\s+[\[(].*", "", name)) for name in names]
    shared = set.intersection(*words) if words else set()
    streams = [" ".join(sorted(one - shared - _REAL - _IMAGINARY)) for one in words]
    parts = [1 if one & _IMAGINARY else 0 if one & _REAL else -1 for one in words]
    keys = list(zip(streams, parts, strict=True))
    is_whole = len(set(keys)) == len(keys) == len(set(streams)) * len(set(parts))
    if is_whole and set(parts) in ({-1}, {0, 1}) and set(streams) in ({""}, *_POLARISATIONS):
        return sorted(range(len(keys)), key=keys.__getitem__)
    return None
