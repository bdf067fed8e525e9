"""Whose name a channel or a demapper goes by. Stored counts are added up under it."""

from typing import Any

from sbps_sionna._base import parts

# Their classes give an object no name but the one that its maker asks for.
_FRAMEWORKS = "builtins", "typing", "keras", "tensorflow", "torch", "sionna"


def own_name(part: Any) -> str:
    """The attribute ``name``, or ``""`` if there is none or it is a parent class's.

    A subclass does something else than its parent, so it must never get its parent's counts.
    """
    name, (kind, *parents) = getattr(part, "name", None) or "", type(part).__mro__
    if not name or parts.is_ours(kind) or "name" in vars(kind):
        return name
    is_on_object = "name" in getattr(part, "__dict__", ())
    if not is_on_object or any(vars(parent).get("name") == name for parent in parents):
        return ""
    # Nothing tells which constructor set it, so the class goes into the name.
    return f"{kind.__name__}: {name}" if any(map(_may_name_objects, parents)) else name


def _may_name_objects(kind: type) -> bool:
    """Whether it is a user's class with a constructor, and with no name of its own."""
    is_users = not (parts.is_ours(kind) or kind.__module__.partition(".")[0] in _FRAMEWORKS)
    return is_users and "__init__" in vars(kind) and "name" not in vars(kind)
