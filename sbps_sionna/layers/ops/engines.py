"""Which engine runs a link."""

from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._differentiable.host import NativeEngine
from sbps_sionna._links.bit_metric.chain import BitMetricChain
from sbps_sionna._links.chain import Chain
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna.layers import xp
from sbps_sionna.layers.hint import Hint
from sbps_sionna.layers.ops.bit_metric import SionnaBitMetric
from sbps_sionna.layers.ops.engine import Unsupported
from sbps_sionna.layers.ops.multilevel import SionnaMultilevel

_ENGINES: dict[type, Any] = {MultilevelChain: SionnaMultilevel, BitMetricChain: SionnaBitMetric}


def engine_for(chain: Chain, name: str | None, with_status: bool = False) -> Any:
    """The default is Sionna wherever that can run the link."""
    if name is None or validators.engine(name) == "sionna":
        try:
            if type(chain) not in _ENGINES:
                raise Unsupported("Sionna has no block for this link's decoder")
            engine = _ENGINES[type(chain)](chain, with_status)
            engine.hint = Hint(name is None, engine.receives_under_xla)
            return engine
        except Unsupported as reason:
            if name is not None:
                raise ValueError(
                    f"engine must be 'native' here, since {reason}; got 'sionna'"
                ) from None
    return NativeEngine(xp, chain, with_status)
