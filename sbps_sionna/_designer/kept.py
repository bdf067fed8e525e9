"""Designs that a folder keeps, so that a second run need not make them again."""

from pathlib import Path
from typing import Any

from sbps_sionna._files import design_file, output
from sbps_sionna._links.design import LinkDesign


def edition(arguments: dict[str, Any], channel: str) -> dict[str, int]:
    """What to add to a request before it names a file.

    The number rises for those requests that the designer comes to answer with another link, so
    that a folder does not go on giving the earlier answer.
    """
    is_shaped = arguments.get("steps") or arguments.get("p") not in (None, [0.5])
    is_polar = arguments.get("scheme", "polar") not in ("ldpc", "pas")
    picks_sign = is_shaped and is_polar and arguments.get("matcher") is None
    has_own_part = any(arguments.get(name) is not None for name in ("code", "pmf"))
    is_new_under_fading = picks_sign or arguments.get("scheme") == "pas"
    return {"edition": 2} if has_own_part or (is_new_under_fading and channel != "awgn") else {}


def load(path: Path, arguments: dict[str, Any], channel: str) -> LinkDesign | None:
    """The design kept for these arguments of ``design_link``; ``None`` if it has yet to be made."""
    if not output.has_content(path):
        output.check(path, design_file.DESIGN)
        return None
    design = LinkDesign.load(path)
    asked = {name: arguments.get(name) for name in ("order", "k", "n", "bler", "qam")}
    for name, value in (asked | {"channel": channel}).items():
        if value is not None and getattr(design, name) != value:
            raise ValueError(
                f"{path} holds a design with {name} = {getattr(design, name)}, and this request "
                f"has {value}; move that file, or choose another folder"
            )
    return design
