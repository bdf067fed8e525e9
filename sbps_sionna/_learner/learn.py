"""``learn_shaping``: gradient ascent on the rate of sampled symbols."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base import frameworks, validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._differentiable.channels import channel_layer
from sbps_sionna._differentiable.fiber import layer_of
from sbps_sionna._differentiable.mapping import ASKDemapper
from sbps_sionna._differentiable.receivers import LikelihoodDemapper, NeuralDemapper, calibrate
from sbps_sionna._learner.chain import Chain
from sbps_sionna._learner.schedule import Progress, Stage, stages, work_of
from sbps_sionna._learner.trainer import State, Trainer
from sbps_sionna._theory.information import METRICS
from sbps_sionna._theory.space import Bounds, Space
from sbps_sionna.channels.fiber.channel import Fiber
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.probes import probed

# On AWGN the symbol information has one maximum in p from this SNR up.
_ONE_OPTIMUM_DB = 13
# The exact posterior of square QAM has M^2 terms a symbol.
_LARGEST_EXACT_QAM = 32
_STARTS_IN_THE_PLANE = 20
# With time for less of the training than this, one start does better than several.
_LEAST_SHARE = 0.3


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


def _demapper(chain: Chain, wanted: Any, snr_db: float, is_gaussian: bool) -> tuple[Any, bool]:
    """The receiver, and whether it is the exact one."""
    source, channel = chain.source, chain.channel
    if frameworks.is_layer(wanted):
        return wanted, False
    if wanted == "gaussian" or (wanted is None and is_gaussian):
        return source._make(ASKDemapper, source, snr_db, logits_of="points"), is_gaussian
    is_affordable = not chain.qam or source.dimension == 2 or source.order <= _LARGEST_EXACT_QAM
    output = chain.send(x := chain.map(chain.draw()))
    is_pair = isinstance(output, list | tuple)
    has_law = hasattr(channel, "log_likelihood") and not isinstance(output, Observation)
    if wanted is None and has_law and is_affordable:
        exact = source._make(LikelihoodDemapper, source, channel, snr_db, is_pair)
        return exact, chain.reach == "symbol"
    calibrate(neural := source._make(NeuralDemapper, source, snr_db), x, output, chain.no)
    return neural, False


def _default_restarts(space: Space, dimension: int, has_one_optimum: bool) -> int:
    if space.geometric:
        return (max(space.planned_starts, 8) if dimension == 1 else _STARTS_IN_THE_PLANE) - 1
    if has_one_optimum or dimension == 2:
        return 0
    return 3 * int(np.clip(space.family.features.shape[1], 2, 8))


def _plan(
    trainer: Trainer, starts: int, dimension: int, deadline: float | None, may_drop: bool
) -> tuple[int, list[Stage]]:
    """How many starts to train, and how. To meet a deadline it ``may_drop`` all but the first."""
    plan_for = functools.partial(stages, dimension, bool(trainer.start.receiver.size))
    if deadline is None:
        return starts, plan_for(starts)
    trainer.train(trainer.start, np.zeros(1))  # it compiles
    begun = time.monotonic()
    trainer.train(trainer.start, np.zeros(3))
    now = time.monotonic()
    steps = 3 * (deadline - now) / (now - begun)
    if may_drop and steps < _LEAST_SHARE * work_of(plan_for(starts)):
        starts = 1
    return starts, plan_for(starts, steps / work_of(plan_for(starts)))


class _Run(NamedTuple):
    """One start as far as it has come: its sampled rates in training, and in its last test."""

    state: State
    history: Floats
    tested: Floats


def _race(
    trainer: Trainer, starts: list[Floats], plan: list[Stage], reseed: Callable[..., int]
) -> _Run:
    """Leave the chain at the best end of any start."""
    first, nothing = trainer.start, np.zeros(0)
    if not plan[0].moves:  # all starts get the receiver that has warmed up on the first
        first = trainer.train(first._replace(constellation=starts[0]), plan[0].sizes, False)[0]
    runs = [_Run(first._replace(constellation=start), nothing, nothing) for start in starts]
    for stage in plan if plan[0].moves else plan[1:]:
        common, entrants, runs = reseed(), runs[: stage.runs], []
        for state, history, _ in entrants:
            reseed()
            state, rates = trainer.train(state, stage.sizes, stage.moves)
            reseed(common)  # all are tested on the same noise
            history = np.append(history, rates) if stage.moves else history
            runs.append(_Run(state, history, trainer.test(state, stage.test_steps)))
        runs.sort(key=lambda run: -run.tested.sum())
    return runs[0]


def learn_shaping(
    order: int,
    steps: int | None = None,
    *,
    snr_db: float,
    channel: Any = None,
    seed: int = 0,
    restarts: int | None = None,
    metric: str | None = None,
    qam: bool = False,
    geometric: bool | None = None,
    family: str | None = None,
    levels: int | None = None,
    max_peak_db: float | None = None,
    max_kurtosis: float | None = None,
    demapper: Any = None,
    n: int = 1024,
    dimension: int = 1,
    symmetric: bool | None = None,
    max_seconds: float | None = None,
) -> LearnedShaping:
    """Learn p, and if you like the points, by gradient ascent on the rate of sampled symbols.

    It runs on Keras or on PyTorch: on that of the channel, or else on the one that is installed.

    Args:
        order: The number of points.
        steps: The number of distinct probabilities; 2, or 1 for 4-ASK, if left out.
        snr_db: The SNR in dB, passed to the channel as ``no=``.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, a :class:`channels.Fiber`, or a
            differentiable layer called as ``channel(x, no=)``. It may have memory.
        seed: Seeds the symbols, the noise and the random starts.
        restarts: Further starts beside the uniform one. The default is 6 to 31, or none where
            there is one maximum, as for p and ``"mi"`` on AWGN from 13 dB up.
        metric: ``"mi"`` for symbol information, or ``"bmd"`` for the rate of bit-metric decoding.
            Left out, it is the first on the line and the second in the plane.
        qam: Send pairs of symbols as one complex symbol. Rates stay those of a real symbol.
        geometric: Learn the points too. Left out, it does so in the plane.
        family: In place of steps, a family of :func:`optimize_pmf`, or ``"uniform"`` to learn the
            points alone. In the plane it is that or ``"optimal"``, the default there.
        levels: The number of bit levels that this family shapes.
        max_peak_db: A bound in dB on the outermost point's power over the mean power.
        max_kurtosis: A bound on E[x^4] / E[x^2]^2 of a real symbol.
        demapper: The receiver to learn for. ``"gaussian"`` is the one that links have unless
            told otherwise. ``"neural"``, or a layer of yours, is trained along. The default is
            the exact one if the channel has a ``log_likelihood`` (for QAM up to order 32), and
            else ``"neural"``.
        n: The real symbols in a block, for a channel that needs a certain number.
        dimension: 1 for real points with Gray labels, or 2 for 8 to 1024 complex ones.
        symmetric: In the plane, whether the quadrants mirror each other, as PAS needs. Left out,
            they do, except for 16 or fewer equally likely points.
        max_seconds: Shorten the training to about so long. The result then depends on the machine.

    Returns:
        A :class:`LearnedShaping`, with the ``shaping`` and the ``constellation``, their rate, and
        the ``demapper``.

    >>> round(learn_shaping(8, 1, snr_db=14).shaping.p[0], 2)
    0.26
    """
    begun, shells = time.monotonic(), frameworks.shells_for(channel, demapper)
    xp, kinds = shells.AWGN.xp, {"family": family, "levels": levels, "symmetric": symmetric}
    kinds |= {"geometric": geometric, "dimension": dimension}
    source = shells.TrainableConstellation(order, steps, **kinds, **xp.inherited(channel))
    in_plane, snr_db = source.dimension == 2, validators.snr_db(snr_db)
    metric = validators.choice("metric", metric or ("bmd" if in_plane else "mi"), METRICS)
    n, rng = validators.integer("n", n, 2, 2**14), np.random.default_rng(validators.seed(seed))
    has_own_receiver = frameworks.is_layer(demapper)
    if not has_own_receiver and demapper is not None:
        validators.choice("demapper, unless it is a layer,", demapper, ("gaussian", "neural"))
    deadline = None
    if max_seconds is not None:
        deadline = begun + validators.positive("max_seconds", max_seconds)
    if isinstance(channel, Fiber):
        channel = layer_of(source, channel, snr_db)
        n = max(n, 2 * channel.symbols_per_block)
    channel = channel_layer(source, "awgn" if channel is None else channel)
    chain = Chain(source, channel, snr_db, metric, n, validators.qam(in_plane or qam, n))
    space = replace(source.space, bounds=Bounds(max_peak_db, max_kurtosis))
    has_one_optimum = type(channel) is shells.AWGN and metric == "mi" and snr_db >= _ONE_OPTIMUM_DB
    usual = _default_restarts(space, source.dimension, has_one_optimum)
    more = validators.integer("restarts", usual if restarts is None else restarts, 0, 100)
    starts = space.starts(1 + more, rng)
    is_gaussian = type(channel) in (shells.AWGN, shells.Rayleigh)
    # A user's layer may hold ops that XLA, or any graph, lacks.
    is_ours = (is_gaussian or type(channel) is shells.SaturatingAmplifier) and not has_own_receiver

    def reseed(seed: int | None = None) -> int:
        xp.reseed(channel, seed := int(rng.integers(2**63)) if seed is None else seed)
        return seed

    with xp.seeded(channel, 0), Progress(is_ours) as bar:
        reseed()
        chain.examine_channel(has_own_receiver)
        probed(frameworks.adapters_for(source).LayerChannel(channel), n, chain.qam)
        reseed()  # the first call may have built generators
        chain.demapper, is_exact = _demapper(chain, demapper, snr_db, is_gaussian)
        bar.set_description("compiling")
        compiles = is_ours or chain.runs_compiled(reseed())
        compiled = functools.partial(xp.compiled, with_xla=is_ours) if compiles else lambda one: one
        trainer = Trainer(chain, space, compiled, bar.advance)
        count, plan = _plan(trainer, len(starts), source.dimension, deadline, restarts is None)
        bar.start(plan)
        _, history, samples = _race(trainer, starts[:count], plan, reseed)
    rate, error = float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples)))
    return LearnedShaping(
        source.shaping, rate, error, not is_exact, history, source.constellation, chain.demapper
    )
