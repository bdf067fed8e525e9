"""The package's own demappers, which turn what a receiver sees into logits.

Give one to ``demapper=``, or call it from a demapper of your own.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={"gaussian": ["Gaussian"], "ml.detector": ["ML"], "rounding": ["Rounded"]},
)
