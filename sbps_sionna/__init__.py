"""Sign-bit probabilistic shaping for Sionna.

The public names are those in ``__init__.pyi``. They load on first use, so importing the package
is quick and leaves TensorFlow alone. The blocks for Sionna 2 are the subpackage ``torch``.
"""

from importlib.util import find_spec as _find_spec

import lazy_loader

__version__ = "0.2.0"

__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
_NEEDS = {"layers": "tensorflow", "learning": "sionna"}
# A star import loads no framework, and does not hide Python's own abc.
__all__ = [name for name in _names if name not in (*_NEEDS, "abc", "plots")]


def __dir__() -> list[str]:
    """``help`` loads all that is listed, so this leaves out what cannot load."""
    return [name for name in _names if name not in _NEEDS or _find_spec(_NEEDS[name])]
