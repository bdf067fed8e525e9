"""Parts by name, so that a file can describe them without naming any code.

A part is a matcher, a shaper, a code, a channel, a demapper or a scheme. The package's own register
themselves as a user's do, and are found by importing every module of their folder.
"""

import functools
import importlib
import inspect
import pkgutil
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.frozen import from_fields

ENTRY_POINTS = "sbps_sionna.parts"
_PACKAGE = __name__.partition(".")[0]
_FOLDERS = {
    "matcher": ("_matchers", "_shapers"),
    "code": ("_codes",),
    "channel": ("channels",),
    "demapper": ("demappers",),
    "scheme": ("_links",),
    "cost": (),
}
_REGISTERED: dict[str, dict[str, Any]] = {family: {} for family in _FOLDERS}
_NAMES: dict[type, str] = {}


def is_ours(kind: type) -> bool:
    """Whether a class is this package's own."""
    return kind.__module__.startswith(f"{_PACKAGE}.")


class Part:
    """Its constructor's arguments are plain values or parts, kept under the same names."""

    #: The argument of ``design_link`` that takes it. Names are unique within one.
    _family: ClassVar[str]
    #: Whether it runs as it is. Any other is tried first, and checked at each call. A subclass does
    #: not inherit this.
    trusted: bool = True

    def __init_subclass__(cls) -> None:
        cls.trusted = vars(cls).get("trusted", is_ours(cls))

    def get_config(self) -> dict[str, Any]:
        """Give what a design file holds of it.

        Returns:
            The arguments of its constructor by name; by default its attributes of those names.
        """
        names = inspect.signature(type(self)).parameters
        if missing := [name for name in names if not hasattr(self, name)]:
            raise ValueError(
                f"{title(self)} must keep its argument {missing[0]!r} as an attribute to be "
                "saved; a frozen dataclass does"
            )
        return {name: getattr(self, name) for name in names}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Any:
        """Make one again: the inverse of :meth:`get_config`.

        Args:
            config: What that gave, with its lists as tuples.

        Returns:
            The part.
        """
        return from_fields(cls, config)


class Wrapper(Part):
    """A part that stands for a user's function, layer or block, and goes by its name."""

    def __init__(self, wrapped: Any) -> None:
        self.wrapped, self.trusted = wrapped, is_ours(type(wrapped))


_P = TypeVar("_P", bound=Callable[..., Any])


@functools.cache
def _import_builtins(family: str) -> None:
    for folder in _FOLDERS[family]:
        package = importlib.import_module(f"{_PACKAGE}.{folder}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)


def register(name: str) -> Callable[[_P], _P]:
    """Give a name to your own matcher, shaper, code, channel or demapper, as a class decorator.

    The name then works in ``design_link`` and on the command line, and designs that hold such a
    part can be saved and loaded. Register it before loading: a file never imports code. On a
    function, it names a cost for :class:`Selection`.

    Args:
        name: A name that no other part of its kind has. Matchers and shapers are one kind.

    Returns:
        The decorator, which gives the class back unchanged.

    >>> import sbps_sionna as sbps
    >>> @sbps.register("noiseless")
    ... class Noiseless(sbps.abc.Channel):
    ...     name = "no noise"
    ...     def __call__(self, x, no, rng):
    ...         return x
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> sbps.simulate(design, channel="noiseless", max_blocks=100)[0].block_errors
    0
    """
    name = validators.text("the name for register", name)

    def decorate(kind: _P) -> _P:
        if inspect.isfunction(kind):
            _REGISTERED["cost"][name] = kind
            return kind
        if not (isinstance(kind, type) and issubclass(kind, Part)):
            raise ValueError(
                "register takes a subclass of abc.Matcher, abc.Shaper, abc.Code, abc.Channel or "
                f"abc.Demapper, or a cost function; got {validators.show(kind)}"
            )
        if not is_ours(kind):
            _import_builtins(kind._family)
        old = _REGISTERED[kind._family].get(name, kind)
        # The same definition may run twice, as in a notebook.
        if (old.__module__, old.__qualname__) != (kind.__module__, kind.__qualname__):
            raise ValueError(f"the name {name!r} is taken by {old.__module__}.{old.__qualname__}")
        _REGISTERED[kind._family][name], _NAMES[kind] = kind, name
        return kind

    return decorate


def load_entry_points() -> None:
    """Import what installed packages offer. A class that is not yet named takes its entry's."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            loaded = entry.load()
            if isinstance(loaded, type) and loaded not in _NAMES:
                register(entry.name)(loaded)
        except Exception as error:  # another package's fault must not stop every command
            warnings.warn(f"the entry point {entry.value!r} is left out: {error}", stacklevel=1)


def registered(family: str) -> dict[str, Any]:
    """The classes of a family by name, in the order of their names."""
    _import_builtins(family)
    return dict(sorted(_REGISTERED[family].items()))


def name_of(part: Any) -> str:
    """The registered name of a part or its class, or else the name of the class."""
    if isinstance(part, Wrapper):
        return getattr(part.wrapped, "__name__", type(part.wrapped).__name__)
    kind = part if isinstance(part, type) else type(part)
    return _NAMES.get(kind, kind.__name__)


def is_registered(part: Any) -> bool:
    """Whether a part's own class has a name."""
    return type(part) in _NAMES


def title(part: Any) -> str:
    """A part or its class as an error names it."""
    if isinstance(part, Wrapper):
        return f"the {part._family} {name_of(part)}"
    kind: Any = part if isinstance(part, type) else type(part)
    name = f" ({_NAMES[kind]!r})" if kind in _NAMES else ""
    return f"the {kind._family} {kind.__name__}{name}"


def find(family: str, name: Any) -> Any:
    """The class that a file names."""
    known = registered(family)
    if not isinstance(name, str) or name not in known:
        raise ValueError(
            f"{family} must be one of {', '.join(map(repr, known))}; got {validators.show(name)}, "
            "which is not registered. Import the module that registers it first"
        )
    return known[name]


def by_default(kind: Any) -> Any:
    """The part that a class makes with no arguments."""
    try:
        inspect.signature(kind).bind()
    except TypeError as error:
        raise ValueError(
            f"{title(kind)} cannot be made from its name alone ({error}); pass an object of it"
        ) from None
    return kind()


def to_json(value: Any, loadable: bool = True) -> Any:
    """Plain values and parts as JSON values. Unless ``loadable``, all that can be told is told."""
    if isinstance(value, Part):
        if loadable and not is_registered(value):
            raise ValueError(
                f"{title(value)} is not registered, so it cannot be saved: "
                'put @sbps.register("a name") on its class'
            )
        try:
            arguments = to_json(value.get_config(), loadable)
        except ValueError as error:
            if loadable:
                raise ValueError(f"{title(value)} cannot be saved: {error}") from None
            arguments = None
        return {value._family: name_of(value), "arguments": arguments}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": value.tolist(), "dtype": value.dtype.name}
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        return {name: to_json(item, loadable) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [item if type(item) is int else to_json(item, loadable) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if loadable:
        raise ValueError(
            f"an argument must be a number, text, a list or a part; got {validators.show(value)}"
        )
    return type(value).__name__


def from_json(value: Any) -> Any:
    """The inverse of :func:`to_json`. Lists become tuples, as a frozen dataclass wants them."""
    if isinstance(value, list):
        return tuple(item if type(item) is int else from_json(item) for item in value)
    if not isinstance(value, dict):
        return value
    if value.keys() == {"array", "dtype"}:
        numeric = (np.dtype(code).name for code in "?bhiqBHIQefd")
        dtype = validators.choice("dtype", value["dtype"], numeric)
        validators.reals("array", np.multiply(value["array"], 1))
        return np.array(value["array"], dtype)
    for family in ("matcher", "code", "channel", "demapper"):
        if value.keys() == {family, "arguments"}:
            return rebuild(find(family, value[family]), value["arguments"])
    return {name: from_json(item) for name, item in value.items()}


def rebuild(kind: Any, arguments: Any) -> Any:
    """A part from its class and its arguments as JSON values."""
    if not isinstance(arguments, dict):
        raise ValueError(
            f"arguments must name those of {title(kind)}; got {validators.show(arguments)}"
        )
    try:
        return kind.from_config({name: from_json(item) for name, item in arguments.items()})
    except (TypeError, LookupError, ArithmeticError) as error:
        raise ValueError(f"{title(kind)} does not take these arguments: {error}") from None
