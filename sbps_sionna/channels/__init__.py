"""Compiled channels on NumPy arrays, which need no framework.

Give one to ``channel=``. AWGN and Rayleigh fading go by their names, ``"awgn"`` and ``"rayleigh"``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={"fiber.channel": ["Fiber"], "radio.mimo": ["MIMO"], "radio.ofdm": ["OFDM"]},
)
