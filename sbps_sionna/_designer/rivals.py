"""The links of a comparison: the built-in ones, some of them, or a user's own."""

import re
from collections.abc import Mapping
from typing import Any

from sbps_sionna._base import parts, validators
from sbps_sionna._links.scheme import schemes
from sbps_sionna._shapers.ideal import IdealSources

Links = dict[str, dict[str, Any]]
#: What may differ from link to link.
OWN_ARGUMENTS = (
    "order", "scheme", "matcher", "steps", "p", "pmf", "points", "code", "matcher_length", "whiten",
    "decoder", "shaped_levels", "precoder", "demapper", "list_size",
)  # fmt: skip
#: As ``points``: those of ``optimize_points``, at the best order.
OPTIMIZED = "optimized"


def built_in_links() -> Links:
    """Every scheme with each of its matchers, by label."""
    links: Links = {}
    for name, scheme in schemes().items():
        if scheme.baseline is None:
            links[f"{name}, unshaped"] = {"scheme": name, "p": [0.5]}
        for matcher, kind in scheme.matchers().items():
            if parts.is_ours(kind) and kind is not IdealSources:
                links[f"{name}, {matcher}"] = {"scheme": name, "matcher": matcher}
        if scheme.level_shaper:
            label = f"{name}, {scheme.level_shaper}, 2 levels"
            links[label] = {"scheme": name, "matcher": scheme.level_shaper, "shaped_levels": 2}
        if any(other.baseline == name for other in schemes().values()):
            links[f"{name}, geometric"] = {"scheme": name, "p": [0.5], "points": OPTIMIZED}
    return links


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _picked(names: list[Any]) -> Links:
    """A name is a row's label, or a scheme or a matcher for all of its rows."""
    every, chosen = built_in_links(), set()
    for name in names:
        words = _words(validators.text("each of links", name))
        found = [label for label in every if _words(label) == words]
        if not found and len(words) == 1:
            place = 0 if words[0] in schemes() else 1
            found = [label for label in every if _words(label)[place] == words[0]]
        if not found:
            raise ValueError(
                f"a link must be a scheme, a matcher, or one of {'; '.join(every)}; got {name!r}"
            )
        chosen |= set(found)
    return {label: own for label, own in every.items() if label in chosen}


def checked_links(links: Any) -> Links:
    """The argument ``links`` of ``compare``."""
    if links is None:
        return built_in_links()
    if links and isinstance(links, str | list | tuple):
        return _picked([links] if isinstance(links, str) else list(links))
    if not (
        isinstance(links, Mapping) and links and all(isinstance(v, Mapping) for v in links.values())
    ):
        raise ValueError(
            "links must map labels to arguments of design_link, or list built-in ones; "
            f"got {validators.show(links)}"
        )
    for label, arguments in links.items():
        for name in arguments:
            validators.choice(f"each argument of the link {label!r}", name, OWN_ARGUMENTS)
    return {validators.text("each label", label): dict(own) for label, own in links.items()}
