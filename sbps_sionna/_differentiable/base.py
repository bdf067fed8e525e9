"""What the shared layers ask of a framework's base class, and the noise level that many keep."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, TypeVar

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.observation import Observation, holds_matrices
from sbps_sionna.channels.radio.base import LEAST_NO

_T = TypeVar("_T")


class Tables:
    """Holds constants for a framework. Under PyTorch it is a module, so that they move with it."""

    xp: Any
    #: The framework's class for each shared one.
    _shells: ClassVar[dict[type, Any]]
    #: The arguments that give a Sionna block this one's precision and device.
    _placed: dict[str, Any]
    #: ``_keep(**tables)`` makes attributes of NumPy arrays, as the framework's ops take them.
    _keep: Callable[..., None]

    @classmethod
    def _shell(cls, shared: type[_T], module: str) -> type[_T]:
        """A shared class on this base class of a framework, to be kept in ``module``."""
        fields = {"__module__": module, "__doc__": cls.xp.documented(shared.__doc__)}
        return cls._shells.setdefault(shared, type(shared.__name__, (shared, cls), fields))

    def _make(self, kind: Callable[..., _T], *arguments: Any, **options: Any) -> _T:
        """The framework's own one of a shared class, with this one's precision and device."""
        return self._shells[kind](*arguments, **options, **self.xp.inherited(self))  # type: ignore[index]


class Layer(Tables):
    """It is complete when it is made."""

    #: The attributes that a ``.keras`` file holds.
    _arguments: tuple[str, ...] = ()
    supports_jit: bool
    dtype: Any
    __call__: Callable[..., Any]
    #: ``_weight(name, start, is_trained)`` makes an attribute that a saved model holds.
    _weight: Callable[[str, Any, bool], None]
    #: ``_floats(x)`` gives bits at the layer's precision.
    _floats: Callable[[Tensor], Tensor]
    #: ``_engine_for(chain, name, with_status)`` gives an engine, such as ``host.NativeEngine``.
    _engine_for: Callable[..., Any]
    #: They give a shaper and a matcher on tensors, such as ``host.HostShaper``.
    _shaper_ops: Callable[[Any], Any]
    _matcher_ops: Callable[[Any], Any]

    def _argument(self, name: str) -> Any:
        """One of ``_arguments``."""
        return getattr(self, name)


class NoiseLayer(Layer):
    """It keeps a noise variance as a weight, which ``no=`` overrides in a call."""

    no: Tensor

    def __init__(self, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._weight("no", np.ones(()), False)
        self._has_snr = False
        if snr_db is not None:
            self.snr_db = snr_db

    @property
    def snr_db(self) -> float | None:
        """The SNR in dB that applies where a call gives no ``no``. It can be assigned."""
        return (
            round(-10 * math.log10(self.xp.to_numpy(self.no)), 5) + 0.0 if self._has_snr else None
        )

    @snr_db.setter
    def snr_db(self, value: float) -> None:
        self.xp.assign(self.no, 10 ** (-validators.snr_db(value) / 10))
        self._has_snr = True

    def _noise(self, no: Any, y: Tensor, finite: bool = False) -> Tensor:
        if no is None and not self._has_snr:
            raise ValueError(
                f"{type(self).__name__} needs a noise level: give it snr_db, or call it with no="
            )
        return tensors.noise(self.xp, self.no if no is None else no, y, finite)

    def _observe(
        self, inputs: Any, no: Any, n: int | None = None, qam: bool | None = None
    ) -> tuple[Tensor, Tensor]:
        """Equalised symbols and their noise, from ``y``, ``(y, no_eff)`` or ``(y, no, h)``."""
        xp, h = self.xp, None
        if (
            isinstance(inputs, list | tuple)
            and len(inputs) in (2, 3)
            and hasattr(inputs[0], "shape")
        ):
            inputs, no, h = (*inputs, None)[:3]
        y = tensors.symbols(xp, "y", inputs)
        if h is not None and holds_matrices(Observation(y, no, h := xp.tensor("h", h))):
            x, left = lmmse(xp, y, self._noise(no, y), xp.at_precision(h))
            y, no, h = tensors.merged(xp, x), xp.clip(tensors.merged(xp, left), 0.0), None
        if qam is not None and qam != xp.is_complex(y):
            raise ValueError(
                f"y must be {'complex' if qam else 'real'} for qam={qam}; got {xp.dtype_name(y)}. "
                "Left out, qam is the design's. A model's Input needs dtype='complex64' for QAM"
            )
        if n is not None:
            y = tensors.symbols(xp, "y", y, n // (1 + validators.qam(xp.is_complex(y), n)))
        no = self._noise(no, y)
        return (y, no) if h is None else _equalised(xp, y, no, xp.at_precision(h))


def lmmse(xp: Any, y: Tensor, no: Tensor, h: Tensor) -> tuple[Tensor, Tensor]:
    """Sionna's equaliser, from ``y`` and ``no`` of ``(..., antennas)`` to ``(..., layers)``."""
    scale, places = xp.cast_like(xp.clip(no, LEAST_NO, 1e12) ** -0.5, y), xp.arange(y.shape[-1], y)
    white = xp.cast_like(xp.cast_like(places[:, None] == places, no), y)
    precision = "double" if "128" in xp.dtype_name(y) else "single"
    return xp.phy.mimo.lmmse_equalizer(y * scale, h * scale[..., None], white, precision=precision)


def _equalised(xp: Any, y: Tensor, no: Tensor, h: Tensor) -> tuple[Tensor, Tensor]:
    if len(h.shape) > len(y.shape) or (xp.is_complex(h) and not xp.is_complex(y)):
        raise ValueError(
            f"h must be one gain a block or a symbol, or get a demapper of its own; got "
            f"{xp.dtype_name(h)} of shape {tuple(h.shape)} beside y of shape {tuple(y.shape)}"
        )
    gain = tensors.power(xp, h := tensors.aligned(h, y))
    safe = xp.where(gain > 0, h, 1.0)
    return y / xp.cast_like(safe, y), xp.where(gain > 0, no / tensors.power(xp, safe), math.inf)


def set_every_snr(layers: Iterable[Any], model: Any, snr_db: float) -> None:
    """``set_snr``, given all the layers of the model."""
    snr_db = validators.snr_db(snr_db)
    found = [one for one in layers if isinstance(one, NoiseLayer)]
    if not found:
        raise ValueError(f"model must hold a layer that keeps an SNR; got {validators.show(model)}")
    for layer in found:
        layer.snr_db = snr_db


def warn_of_kept_snr(layers: Iterable[Any]) -> None:
    """For all the layers of a demapper that cannot be told the noise."""
    for layer in layers:
        if isinstance(layer, NoiseLayer) and layer.snr_db is not None:
            warnings.warn(
                f"the demapper takes y alone, so its {type(layer).__name__} stays at "
                f"{layer.snr_db:.4g} dB at every SNR; pass that layer itself, or give the model "
                "a second input for the noise variance",
                stacklevel=3,
            )
