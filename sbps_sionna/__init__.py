"""Sign-bit probabilistic shaping for Sionna.

The public names are those in ``__init__.pyi``. They load on first use, so importing the package
is quick and leaves TensorFlow alone.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import loads no framework, and does not hide Python's own abc.
_NOT_STARRED = ("abc", "layers", "learning", "learn_shaping", "plots")
__all__ = [name for name in _names if name not in _NOT_STARRED]
