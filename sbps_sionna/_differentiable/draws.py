"""Keeps p from training on labels that do not follow it.

A mapper scales its points to power 1 under p. If p could move while the labels stay as they are, as
an encoder's do, training would move it for more power. So p is held from when a mapper gets labels
that the constellation did not draw, until it draws again. This follows the order of Python's calls,
so it also holds in a compiled graph.
"""

from typing import ClassVar


class Draws:
    """What has become of one constellation's draws."""

    _latest: ClassVar["Draws | None"] = None

    def __init__(self) -> None:
        self.holds_p, self._unmapped, self._is_drawing = False, 0, False

    def drawn(self) -> None:
        """It has drawn labels. Those that were left over from before the last mapping are void."""
        self._unmapped = self._unmapped + 1 if self._is_drawing else 1
        self.holds_p, self._is_drawing, Draws._latest = False, True, self

    def mapped(self) -> None:
        """A mapper on this constellation has been given labels."""
        self.holds_p, self._is_drawing = not self._unmapped, False
        self._unmapped = max(self._unmapped - 1, 0)

    @staticmethod
    def mapped_elsewhere() -> None:
        """A mapper whose scale follows no constellation's p may have been given the latest draw."""
        if Draws._latest is not None and Draws._latest._unmapped:
            Draws._latest.holds_p = True
