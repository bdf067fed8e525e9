"""What every scheme with a shaper has: bits that it may leave unused."""

from dataclasses import dataclass

from sbps_sionna import frozen, validators
from sbps_sionna.links.scheme import Scheme
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.shapers.shortened import Shortened


@dataclass(frozen=True, eq=False, kw_only=True)
class ShapedScheme(Scheme):
    """Matchers and codes come in certain sizes only. ``unused`` gives a link every k in between."""

    #: Bits that could be payload, but are 0: first those that a code does not send, and then the
    #: last of the shaper's input.
    unused: int | None = None

    def _check_fields(self) -> None:
        if self.unused is not None:
            frozen.assign(self, unused=validators.integer("unused", self.unused, 0) or None)

    def _shortened(self, shaper: Shaper, unsent: int = 0, kind: type = Shortened) -> Shaper:
        """The shaper, less the unused bits that the codes' ``unsent`` ones do not cover."""
        unused = validators.integer("unused", self.unused or 0, 0, unsent + shaper.k)
        return kind(shaper, unused - unsent) if unused > unsent else shaper
