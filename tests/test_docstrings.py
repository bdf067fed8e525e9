"""Every public name has an example, and its docstring names each of its arguments."""

import dataclasses
import importlib
import inspect
import re
import types

import pytest

from sbps_sionna._base.parts import Part

PACKAGE = "sbps_sionna"


def is_result_type(kind):
    """A record that the package fills in. Comments beside its fields document them."""
    if dataclasses.is_dataclass(kind):
        return kind.__dataclass_params__.init and not issubclass(kind, Part)
    return issubclass(kind, tuple)


def unmentioned(function, doc):
    """The arguments that have no entry under ``Args:``, and do not appear as code in the text."""
    return [
        name
        for name, argument in inspect.signature(function).parameters.items()
        if name not in ("self", "cls")
        and argument.kind is not argument.VAR_KEYWORD
        and not re.search(rf"^ +\*?{name}:|``{name}=?``", doc, re.MULTILINE)
    ]


def own_methods(kind):
    """Its public methods. Those of a framework, such as ``call``, are told by the class's text."""
    for name, method in inspect.getmembers(kind, inspect.isroutine):
        is_ours = (getattr(method, "__module__", None) or "").startswith(PACKAGE)
        if is_ours and not name.startswith("_") and name not in ("call", "from_config"):
            yield name, method


def gaps_of(name, value):
    """What one function's or class's docstrings lack. A base class's text does not count."""
    doc = value.__doc__ or ""
    if ">>>" not in doc:
        yield f"{name} has no example"
    documented = [(name, value, doc)]
    if inspect.isclass(value):
        documented = []
        if inspect.isfunction(value.__init__) and not is_result_type(value):
            documented.append((name, value.__init__, doc))
        for member, method in own_methods(value):
            documented.append((f"{name}.{member}", method, inspect.getdoc(method) or ""))
    for title, function, text in documented:
        for argument in unmentioned(function, text):
            yield f"{title} does not mention its argument {argument}"


def gaps(module):
    """The same for all public names of a module."""
    # The package's own __all__ leaves out the names that load TensorFlow.
    names = dir(module) if module.__name__ == PACKAGE else module.__all__
    values = {name: getattr(module, name) for name in names}
    return [
        gap for name, value in values.items() if callable(value) for gap in gaps_of(name, value)
    ]


@pytest.mark.parametrize(
    "part", ["", ".abc", ".demappers", ".plots", ".nr", ".layers", ".learning"]
)
def test_public_names_have_an_example_and_mention_their_arguments(part):
    found = gaps(importlib.import_module(PACKAGE + part))
    assert not found, "\n".join(found)


def test_gaps_are_found():
    def send(bits, n, qam, **kwargs):
        """Send ``bits``, in blocks of n symbols.

        Args:
            qam: Pair them.
        """

    module = types.SimpleNamespace(__name__="made_up", __all__=["send"], send=send)
    assert gaps(module) == ["send has no example", "send does not mention its argument n"]
