"""Which framework a user's layer or block belongs to."""

import importlib
import sys
from importlib.util import find_spec
from typing import Any


def is_layer(value: Any) -> bool:
    """Whether it is a Keras layer or a PyTorch module. This loads neither framework."""
    layer = getattr(sys.modules.get("keras"), "Layer", ())
    return isinstance(value, (layer, getattr(sys.modules.get("torch.nn"), "Module", ())))


def called_method(value: Any) -> Any:
    """The function whose signature says how a layer, a block or a function is called."""
    return getattr(value, "call", getattr(value, "forward", value))


def _package_for(values: tuple[Any, ...]) -> str:
    """That of the first layer or block among them, or else the one for the installed Sionna."""
    module = getattr(sys.modules.get("torch.nn"), "Module", ())
    for value in filter(is_layer, values):
        return "torch" if isinstance(value, module) else "layers"
    if not find_spec("sionna"):
        raise ImportError(
            "this needs Sionna: in a checkout, run `pip install .` for TensorFlow and Sionna 1.2, "
            'or `pip install "./core[torch]"` for PyTorch and Sionna 2'
        )
    version = importlib.import_module("sionna").__version__
    return "layers" if version.startswith(("0.", "1.")) else "torch"


def shells_for(*values: Any) -> Any:
    """The module that has the shared layers in their framework."""
    return importlib.import_module(f"sbps_sionna.{_package_for(values)}.shells")


def adapters_for(value: Any) -> Any:
    """The module that has ``LayerChannel`` and ``LayerDemapper`` for it."""
    return importlib.import_module(f"sbps_sionna.{_package_for((value,))}.simulated")
