"""Which engine runs a link."""

from typing import Any

from sbps_sionna import validators
from sbps_sionna.layers.ops.bit_metric import SionnaBitMetric
from sbps_sionna.layers.ops.engine import Unsupported
from sbps_sionna.layers.ops.multilevel import SionnaMultilevel
from sbps_sionna.layers.ops.native import NativeEngine, NativeMultilevel
from sbps_sionna.links.bit_metric import BitMetricLink
from sbps_sionna.links.coded_sign import CodedSignLink
from sbps_sionna.links.link import Link
from sbps_sionna.links.multilevel import MultilevelLink
from sbps_sionna.links.transport import TransportLink

_ENGINES: dict[type, dict[str, Any]] = {
    MultilevelLink: {"sionna": SionnaMultilevel, "native": NativeMultilevel},
    BitMetricLink: {"sionna": SionnaBitMetric, "native": NativeEngine},
    CodedSignLink: {"native": NativeMultilevel},
    TransportLink: {"native": NativeEngine},
}


def engine_for(link: Link, name: str | None) -> tuple[str, Any]:
    """The engine's name, and the engine. The default is Sionna wherever that can run the link."""
    link.constellation  # noqa: B018 (worked out now, and not while a graph is traced)
    engines = _ENGINES[type(link)]
    if name is None or validators.engine(name) == "sionna":
        try:
            if "sionna" not in engines:
                raise Unsupported("Sionna has no block for this link's decoder")
            return "sionna", engines["sionna"](link)
        except Unsupported as reason:
            if name is not None:
                raise ValueError(
                    f"engine must be 'native' here, since {reason}; got 'sionna'"
                ) from None
    return "native", engines["native"](link)
