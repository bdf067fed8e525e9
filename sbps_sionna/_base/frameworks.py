"""Which framework a user's layer or block belongs to."""

import importlib
import sys
from typing import Any


def is_layer(value: Any) -> bool:
    """Whether it is a Keras layer or a PyTorch module. This loads neither framework."""
    layer = getattr(sys.modules.get("keras"), "Layer", ())
    return isinstance(value, (layer, getattr(sys.modules.get("torch.nn"), "Module", ())))


def called_method(value: Any) -> Any:
    """The function whose signature says how a layer, a block or a function is called."""
    return getattr(value, "call", getattr(value, "forward", value))


def adapters_for(value: Any) -> Any:
    """The module that has ``LayerChannel`` and ``LayerDemapper`` for it.

    A plain function of tensors goes to the framework that is loaded.
    """
    torch = sys.modules.get("torch")
    is_torch = torch and (isinstance(value, torch.nn.Module) or "tensorflow" not in sys.modules)
    return importlib.import_module(f"sbps_sionna.{'torch' if is_torch else 'layers'}.simulated")
