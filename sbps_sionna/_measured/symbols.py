"""``make_symbols``: a sequence for a waveform generator."""

import os

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.jit.threads import map_blocks
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import (
    Constellation,
    Distribution,
    as_constellation,
    real_symbols,
)
from sbps_sionna._constellations.labeling import number_type
from sbps_sionna._files import symbol_file
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._measured.readings import FEWEST_SYMBOLS
from sbps_sionna.channels.symbols import pair_up

_LONGEST = 2**24


def _shuffled(own: Constellation, reals: int, rng: np.random.Generator) -> Floats:
    """Each point as often as its probability says, to within one."""
    edges = np.rint(np.append(0, np.cumsum(own.pmf)) * (reals // own.dimension)).astype(int)
    numbers = np.repeat(np.arange(own.order, dtype=number_type(own.order)), np.diff(edges))
    return real_symbols(own, rng.permutation(numbers))


def _blocks(design: LinkDesign, reals: int, rng: np.random.Generator) -> Floats:
    chain = chain_of(design)
    points = map_blocks(chain.encode, chain.draw(rng, -(-reals // chain.n)))
    return real_symbols(chain.constellation, points).ravel()[:reals]


def make_symbols(
    dist: Distribution | LinkDesign,
    length: int,
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
) -> np.ndarray:
    """Make the symbols of two polarisations for a waveform generator, one sample a symbol.

    Args:
        dist: A :class:`Constellation`, a :class:`Shaping` or M probabilities. Each polarisation
            then has exactly that distribution, in a random order. Or a :class:`LinkDesign`, whose
            blocks run along each polarisation, with random payloads. The last block may be cut.
        length: The complex symbols in each polarisation, from 100 to 2^24.
        seed: Seeds the order or the payloads.
        out: Also write them to this ``.mat``, ``.npy`` or ``.csv`` file, which :func:`measure`
            reads. It must be new, or hold these same symbols.

    Returns:
        complex64 ``(2, length)``, of mean power 1 in each polarisation.

    >>> import sbps_sionna as sbps
    >>> x = make_symbols(sbps.Constellation.qam(64).maxwell_boltzmann(2.6), 2**15)
    >>> x.shape, round(float((abs(x) ** 2).mean()), 2)
    ((2, 32768), 1.0)
    """
    reals = 2 * validators.integer("length", length, FEWEST_SYMBOLS, _LONGEST)
    rng = np.random.default_rng(validators.seed(seed))
    path = None if out is None else symbol_file.checked(out)
    if isinstance(dist, LinkDesign):
        x = pair_up(np.stack([_blocks(dist, reals, rng) for _ in "xy"]))
    else:
        x = pair_up(np.stack([_shuffled(as_constellation(dist), reals, rng) for _ in "xy"]))
    if path:
        symbol_file.write(path, x)
    return x
