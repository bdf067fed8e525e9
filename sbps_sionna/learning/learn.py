"""``learn_shaping``: gradient ascent on the rate of sampled symbols."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from tqdm.auto import tqdm

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._differentiable.channels import channel_layer
from sbps_sionna._theory.information import METRICS
from sbps_sionna._theory.space import Bounds, Space
from sbps_sionna.channels.probes import probed
from sbps_sionna.layers.seeding import reseed, seeded
from sbps_sionna.layers.shells import (
    AWGN,
    ASKDemapper,
    Rayleigh,
    SaturatingAmplifier,
    TrainableConstellation,
)
from sbps_sionna.layers.simulated import LayerChannel
from sbps_sionna.learning.chain import Chain
from sbps_sionna.learning.demappers import LikelihoodDemapper, NeuralDemapper
from sbps_sionna.learning.trainer import Trainer

# Each round: how many starts take part, their step sizes, and the steps that then rank them.
_ROUNDS: tuple[tuple[int | None, Floats, int], ...] = (
    (None, np.geomspace(0.05, 0.01, 100), 30),
    (3, np.geomspace(0.02, 0.002, 300), 300),
    (1, np.geomspace(0.006, 0.001, 800), 0),
)
_WARM_UP, _COOL_DOWN = np.geomspace(0.01, 0.002, 400), np.geomspace(0.002, 0.0001, 300)
_TEST_STEPS = 400
# On AWGN the symbol information has one maximum in p from this SNR up.
_ONE_OPTIMUM_DB = 13
# The exact posterior of QAM has M^2 terms a symbol.
_LARGEST_EXACT_QAM = 32


@dataclass(frozen=True)
class LearnedShaping:
    """What :func:`learn_shaping` found: a distribution, its rate, and the receiver for it.

    >>> import sbps_sionna as sbps
    >>> learned = sbps.learn_shaping(4, snr_db=6, restarts=0)
    >>> exact = sbps.mutual_information(learned.constellation, 6)
    >>> abs(learned.mutual_information - exact) < 0.01, learned.lower_bound
    (True, False)
    """

    #: The learned p; ``None`` for a family that sign-bit shaping cannot send.
    shaping: Shaping | None
    #: The rate under the metric, in bits a real symbol, from samples that training never saw.
    mutual_information: float
    #: The standard error of that rate, in bits a real symbol.
    standard_error: float
    #: Whether the demapper may be short of the exact one, which can only lose information.
    lower_bound: bool
    #: The sampled rate at each training step of the start that won, in bits a real symbol.
    history: Floats = field(repr=False, compare=False)
    #: The points and their probabilities, for ``design_link(points=)``.
    constellation: Constellation = field(repr=False)
    #: The receiver that the rate is for, for ``simulate(demapper=)`` and ``Link``.
    demapper: Any = field(repr=False, compare=False)


def _demapper(chain: Chain, wanted: Any, snr_db: float) -> tuple[Any, bool]:
    """The receiver, and whether it is the exact one."""
    source, channel = chain.source, chain.channel
    is_gaussian = type(channel) in (AWGN, Rayleigh)
    if isinstance(wanted, keras.Layer):
        return wanted, False
    if wanted not in (None, "gaussian", "neural"):
        raise ValueError(
            f"demapper must be 'gaussian', 'neural' or a Keras layer; got {validators.show(wanted)}"
        )
    if wanted == "gaussian" or (wanted is None and is_gaussian):
        return ASKDemapper(source, snr_db, logits_of="points"), is_gaussian
    is_affordable = not chain.qam or source.order <= _LARGEST_EXACT_QAM
    if wanted is None and hasattr(channel, "log_likelihood") and is_affordable:
        return LikelihoodDemapper(source, channel, snr_db), chain.reach == "symbol"
    neural, x = NeuralDemapper(source, snr_db), chain.mapper(chain.draw())
    neural._calibrate(x, chain.send(x), chain.no)
    return neural, False


def _compiler(chain: Chain, has_own_receiver: bool, seed: int) -> Callable[..., Any]:
    """XLA for the package's layers. A user's may hold ops that XLA, or any graph, lacks."""
    if type(chain.channel) in (AWGN, Rayleigh, SaturatingAmplifier) and not has_own_receiver:
        return functools.partial(tf.function, jit_compile=True, autograph=False)
    return tf.function if chain.runs_in_a_graph(seed) else lambda step: step


def _default_restarts(chain: Chain, space: Space, snr_db: float) -> int:
    is_plain = type(chain.channel) is AWGN and chain.metric == "mi" and not space.geometric
    if is_plain and snr_db >= _ONE_OPTIMUM_DB:
        return 0
    if space.geometric:
        return max(space.planned_starts, 8) - 1
    return 3 * int(np.clip(space.family.features.shape[1], 2, 8))


def _rounds(starts: int) -> list[tuple[int, Floats, int]]:
    """Successive halving. One start needs no ranking."""
    rounds = [(min(count or starts, starts), sizes, test) for count, sizes, test in _ROUNDS]
    return rounds if starts > 1 else [(1, sizes, 0) for _, sizes, _ in rounds]


def _race(trainer: Trainer, starts: list[Floats], seeds: Callable[[], int]) -> Floats:
    """Leave the trainer at the best end of any start, and give that one's history."""
    runs = []
    for start in starts:
        trainer.weights = start
        runs.append((0.0, np.zeros(0), trainer.state()))
    for count, sizes, test_steps in _rounds(len(starts)):
        common, entrants, runs = seeds(), runs[:count], []
        for _, history, state in entrants:
            trainer.restore(state)
            history = np.append(history, trainer.train(seeds(), sizes))
            runs.append((-trainer.test(common, test_steps).sum(), history, trainer.state()))
        runs.sort(key=lambda run: run[0])
    return runs[0][1]


def learn_shaping(
    order: int,
    steps: int | None = None,
    *,
    snr_db: float,
    channel: Any = None,
    seed: int = 0,
    restarts: int | None = None,
    metric: str = "mi",
    qam: bool = False,
    geometric: bool = False,
    family: str | None = None,
    levels: int | None = None,
    max_peak_db: float | None = None,
    max_kurtosis: float | None = None,
    demapper: Any = None,
    n: int = 1024,
) -> LearnedShaping:
    """Learn p, and if you like the points, by gradient ascent on the rate of sampled symbols.

    Args:
        order: The number of real points.
        steps: The number of distinct probabilities; 2, or 1 for 4-ASK, if left out.
        snr_db: The SNR in dB, passed to the channel as ``no=``.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, or a differentiable layer called as
            ``channel(x, no=)``. It may have memory.
        seed: Seeds the symbols, the noise and the random starts.
        restarts: Further starts beside the uniform one. The default is 6 to 24, or none for p
            and ``"mi"`` on AWGN from 13 dB up, where there is one maximum.
        metric: ``"mi"`` for symbol information, or ``"bmd"`` for the rate of bit-metric decoding
            with Gray labels.
        qam: Send pairs of symbols as one complex symbol. Rates stay those of a real symbol.
        geometric: Learn the points too.
        family: In place of steps, a family of :func:`optimize_pmf`, or ``"uniform"`` to learn the
            points alone.
        levels: The number of bit levels that this family shapes.
        max_peak_db: A bound in dB on the outermost point's power over the mean power.
        max_kurtosis: A bound on E[x^4] / E[x^2]^2 of a real symbol.
        demapper: The receiver to learn for. ``"gaussian"`` is the one that links have unless
            told otherwise. ``"neural"``, or a layer of yours, is trained along. The default is
            the exact one if the channel has a ``log_likelihood`` (for QAM up to order 32), and
            else ``"neural"``.
        n: The real symbols in a block, for a channel that needs a certain number.

    Returns:
        A :class:`LearnedShaping`, with the ``shaping`` and the ``constellation``, their rate, and
        the ``demapper``.

    >>> round(learn_shaping(8, 1, snr_db=14).shaping.p[0], 2)
    0.26
    """
    source = TrainableConstellation(order, steps, geometric=geometric, family=family, levels=levels)
    snr_db, metric = validators.snr_db(snr_db), validators.choice("metric", metric, METRICS)
    n, rng = validators.integer("n", n, 2, 2**14), np.random.default_rng(validators.seed(seed))
    restarts = None if restarts is None else validators.integer("restarts", restarts, 0, 100)
    channel = channel_layer(source, "awgn" if channel is None else channel)
    chain = Chain(source, channel, snr_db, metric, n, validators.qam(qam, n))
    space = Space(source.tables, source.geometric, Bounds(max_peak_db, max_kurtosis))
    restarts = _default_restarts(chain, space, snr_db) if restarts is None else restarts
    starts = space.starts(1 + restarts, rng)

    def seeds() -> int:
        return int(rng.integers(2**63))

    work = _TEST_STEPS + sum(
        count * (len(sizes) + test) for count, sizes, test in _rounds(len(starts))
    )
    with (
        seeded(channel, seeds()),
        tqdm(desc="learning", total=work, leave=False, disable=None) as bar,
    ):
        chain.examine_channel()
        probed(LayerChannel(channel), n, chain.qam)
        reseed(channel, seeds())  # the first call may have built generators
        chain.demapper, is_exact = _demapper(chain, demapper, snr_db)
        has_own_receiver = chain.demapper is demapper
        if has_own_receiver and chain.reach == "symbol":
            chain.reach = "block"  # it may have memory of its own
        trainer = Trainer(chain, space, _compiler(chain, has_own_receiver, seeds()), bar.update)
        if trainer.receiver:
            bar.total = work + len(_WARM_UP) + len(_COOL_DOWN)
            trainer.train_receiver(_WARM_UP)
        history = _race(trainer, starts, seeds)
        if trainer.receiver:
            trainer.train_receiver(_COOL_DOWN)
        samples = trainer.test(seeds(), _TEST_STEPS)
    rate, error = float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples)))
    return LearnedShaping(
        source.shaping, rate, error, not is_exact, history, source.constellation, chain.demapper
    )
