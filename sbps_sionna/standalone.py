"""A link's parts on their own, as the Keras layers and the PyTorch blocks both offer them.

Here are their checked arguments, their tables and their NumPy forms.
"""

from typing import Any

import numpy as np

from sbps_sionna import parts, validators
from sbps_sionna.links.design import LinkDesign, link_of, payload_link
from sbps_sionna.links.evidence import Evidence
from sbps_sionna.links.multilevel import MultilevelLink
from sbps_sionna.matchers.base import Matcher
from sbps_sionna.matchers.enumerative import EnumerativeMatcher
from sbps_sionna.schemes.sign_bit import SignBitScheme
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.shapers.routed import RoutedShaper
from sbps_sionna.shapers.wrappers import Whitened
from sbps_sionna.theory import labeling as tables
from sbps_sionna.theory.shaping import Shaping, as_shaping, level_count
from sbps_sionna.validators import Bits, Floats


def chosen_matcher(n: Any, weight: Any, matcher: Any) -> Matcher:
    """The enumerative matcher of a length and a weight, or a matcher given alone."""
    if matcher is None and isinstance(n, Matcher):
        n, matcher = None, n
    if matcher is None:
        return EnumerativeMatcher(n, weight)
    if not isinstance(matcher, Matcher) or (n, weight) != (None, None):
        raise ValueError(
            f"give n and weight, or a matcher alone; got {validators.show((n, weight, matcher))}"
        )
    return matcher


class SignTables:
    """Where the shaper's choice sits in a label. Labels and lower bits are given as numbers."""

    def __init__(self, order: int, labeling: str) -> None:
        candidates = tables.candidate_table(order, labeling)
        self.m, self.labeling = level_count(order), labeling
        #: The label at ``2 * lower + outer``, and that place for each label.
        self.labels = tables.label_table(order, labeling)[candidates].ravel()
        self.places = np.argsort(self.labels)
        #: For the lower bits: what the shaper is given, and the outer point.
        self.steering, self.outer = tables.steering_table(order, labeling), candidates[:, 1]


def require_steps(trainable: Any) -> None:
    """Refuse a trainable constellation that shapes more than the sign bit."""
    if trainable.shaping is None:
        raise ValueError(
            f"shaping must have uniform lower bits; got the family {trainable.family!r}. "
            "Call the constellation itself to draw its labels"
        )


def _designs_shaper(design: LinkDesign, *others: Any) -> Shaper:
    if others != (None, None, "switch", None):
        raise ValueError(f"a design sets all other arguments; got {validators.show(others)} too")
    if not isinstance(design._scheme, SignBitScheme) or design._scheme.shaper.shaped_levels != 1:
        raise ValueError(f"the design must shape the sign bit alone; got {design._summary}")
    return payload_link(design).shaper


def chosen_shaper(
    shaping: Shaping | LinkDesign, n: Any, labeling: str | None, matcher: str, whiten: bool | None
) -> tuple[Shaper, SignTables]:
    """What the arguments of a ``SignBitShaper`` stand for."""
    if isinstance(shaping, LinkDesign):
        shaper = _designs_shaper(shaping, n, labeling, matcher, whiten)
        return shaper, SignTables(shaper.order, shaping.labeling)
    own = as_shaping(shaping)
    kinds = {k: v for k, v in parts.registered("matcher").items() if issubclass(v, RoutedShaper)}
    shaper = kinds[validators.choice("matcher", matcher, kinds)](own.order, n, own.p)
    if shaper.whitened if whiten is None else validators.flag("whiten", whiten):
        shaper = Whitened(shaper)
    return shaper, SignTables(own.order, "natural" if labeling is None else labeling)


def sent_pmf(shaping: Shaping | LinkDesign, shaper: Shaper) -> Floats:
    """The distribution that such a shaper really sends."""
    return shaping.pmf if isinstance(shaping, LinkDesign) else shaper._mirrored_pmf()


def multilevel_link(design: LinkDesign) -> MultilevelLink:
    """The chain of a design that must have coded levels."""
    link = link_of(design)
    if not isinstance(link, MultilevelLink):
        raise ValueError(f"design must have the scheme 'polar' or 'joint'; got {design.scheme!r}")
    return link


def lower_bits_and_labels(link: MultilevelLink, evidence: Evidence) -> Bits:
    """The coded levels' information bits, and after them each symbol's label as a number."""
    bits, _, lower, outer = link.decode(evidence)
    return np.hstack([bits[:, : link.lower_k], link.point_table[lower, outer]])
