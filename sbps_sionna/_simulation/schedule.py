"""Which blocks of a point come next, and when it stops."""

from collections.abc import Iterator
from dataclasses import dataclass

from sbps_sionna._base import validators
from sbps_sionna._files.results.tally import Tally

# A batch, the unit of work and one row of the file, grows to an eighth of all before it, so a
# point overshoots its error limit by little and a night's run still makes a small file.
_GROWTH = 8
_MAX_CHUNKS = 256


@dataclass(frozen=True)
class Limits:
    """The stop rules of a point. ``None`` switches one off."""

    errors: int | None
    blocks: int | None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.errors is not None:
            vars(self)["errors"] = validators.integer("max_errors", self.errors, 1)
        if self.blocks is not None:
            vars(self)["blocks"] = validators.integer("max_blocks", self.blocks, 1)
        if self.seconds is not None:
            vars(self)["seconds"] = validators.positive("max_seconds", self.seconds)
        if self.errors is self.blocks is self.seconds is None:
            raise ValueError("give one of max_errors, max_blocks and max_seconds; all are None")

    def _shares(self, tally: Tally) -> dict[str, float]:
        counts = {"errors": tally.block_errors, "blocks": tally.blocks, "seconds": tally.seconds}
        limits = vars(self)
        return {name: count / limits[name] for name, count in counts.items() if limits[name]}

    def progress(self, tally: Tally) -> float:
        """The share of the nearest limit that is used."""
        return min(max(self._shares(tally).values()), 1.0)

    def reason(self, tally: Tally, between_batches: bool) -> str:
        """The limit that ends the point, or ``""``.

        Errors count only between batches. A run that an earlier block limit left inside a batch
        then ends just where an unbroken run does.
        """
        reached = [name for name, share in self._shares(tally).items() if share >= 1]
        return "" if not reached or (reached == ["errors"] and not between_batches) else reached[0]


def batch_ends(chunk: int) -> Iterator[int]:
    """The block numbers at which batches end, for chunks of ``chunk`` blocks."""
    chunks = 0
    while True:
        chunks += min(max(chunks // _GROWTH, 1), _MAX_CHUNKS)
        yield chunks * chunk


def missing_ranges(
    chunk: int, done: list[tuple[int, int]], max_blocks: int | None
) -> Iterator[tuple[int, int, bool]]:
    """Start and stop of each range still to run, and whether it ends its batch.

    ``done`` holds the sorted, disjoint ranges that are already counted.
    """
    allowed = None if max_blocks is None else max_blocks - sum(b - a for a, b in done)
    ahead, position = done[::-1], 0
    for end in batch_ends(chunk):
        while position < end:
            if ahead and ahead[-1][0] <= position:
                position = ahead.pop()[1]
                continue
            stop = min(end, ahead[-1][0]) if ahead else end
            if allowed is not None:
                if allowed <= 0:
                    return
                stop = min(stop, position + allowed)
                allowed -= stop - position
            yield position, stop, stop == end
            position = stop


def ends_batch(chunk: int, position: int) -> bool:
    """Whether a batch ends at this block number."""
    return next(end for end in batch_ends(chunk) if end >= position) == position
