"""What learning gains for a coded 256-QAM link behind a saturating amplifier."""

import math

import keras
import numpy as np
from sionna.phy import config

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments
from sbps_sionna import layers, learning

ORDER, RATE, HIGHEST_DB = 16, 2.5, 30.0
# A constellation is learned where its rate is about RATE, and a receiver where the link works.
LEARNING_DB, TRAINING_DB = 16.2, 17.5


def trained_receiver(lab: Lab, own: sbps.Constellation) -> keras.Layer:
    """A neural demapper for a fixed constellation, trained over the SNRs that it will meet."""
    config.seed, steps = 0, lab.size(3000, 200)
    labels, no = keras.Input((256, 4)), keras.Input(())
    y = layers.SaturatingAmplifier()(layers.ASKMapper(own, qam=True)(labels), no=no)
    receiver = learning.NeuralDemapper(own)
    model = keras.Model([labels, no], learning.RateLoss(own, "bmd")([labels, receiver(y, no=no)]))
    schedule = keras.optimizers.schedules.CosineDecay(0.02, steps)
    model.compile(keras.optimizers.Adam(schedule), jit_compile=True)
    rng = np.random.default_rng(0)
    drawn = own.labels[rng.choice(ORDER, (16 * steps, 256), p=own.pmf)]
    noise = 10 ** (-rng.normal(TRAINING_DB, 0.7, len(drawn)) / 10)
    model.fit([drawn, noise], batch_size=16, shuffle=False, verbose=0)
    return receiver


def coded_snr(lab: Lab, own: sbps.Constellation, is_neural: bool) -> str:
    """Where the LDPC link on those points and probabilities meets its error rate."""
    # A quick run may learn a p that is too flat for the code to go down to RATE.
    rate, bler, errors = lab.size((RATE, 1e-2, 100), (2.75, 0.2, 20))
    design = sbps.design_link(None, rate=rate, bler=bler, points=own, scheme="ldpc", qam=True)
    # The switch borrows bits, and so also sends points that the learned p never would.
    demapper = trained_receiver(lab, design.constellation) if is_neural else None
    options = {"channel": layers.SaturatingAmplifier(), "demapper": demapper, "max_errors": errors}
    points, snr_db = [], round(design.snr_db, 1)
    while snr_db <= HIGHEST_DB:
        points += lab.simulate(design, snr_db, max_blocks=math.ceil(2 * errors / bler), **options)
        curve = sbps.Results(points)
        if points[-1].bler < bler and math.isfinite(curve.snr_error_at(bler)):
            return f"{curve.snr_at(bler):.2f} ± {curve.snr_error_at(bler):.2f}"
        is_far = points[-1].bler > 0.97
        snr_db = round(snr_db + (0.5 if is_far else max(0.15, (snr_db - TRAINING_DB) / 8)), 2)
    return f"over {HIGHEST_DB:g}"


def learned(lab: Lab, geometric: bool, demapper: str) -> sbps.Constellation:
    return sbps.learn_shaping(
        ORDER,
        snr_db=LEARNING_DB,
        channel=layers.SaturatingAmplifier(),
        qam=True,
        metric="bmd",
        geometric=geometric,
        demapper=demapper,
        restarts=lab.size(None, 0),
    ).constellation


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    grid = np.arange(1 - ORDER, ORDER, 2)
    optimum = sbps.optimize_shaping(ORDER, rate=RATE, metric="bmd")
    makers = {
        "uniform": lambda _: sbps.Constellation(grid),
        "the AWGN optimum": lambda _: sbps.Constellation(grid, optimum),
        "learned p": lambda demapper: learned(lab, False, demapper),
        "learned p and points": lambda demapper: learned(lab, True, demapper),
    }
    rows = [("constellation", "Gaussian demapper (dB)", "neural demapper (dB)")]
    for name, make in list(makers.items())[lab.size(0, 3) :]:
        plain, own = make("gaussian"), make("neural")
        cells = coded_snr(lab, plain, False), coded_snr(lab, own, True)
        rows.append((name, *cells))
        print(rows[-1], flush=True)
    lab.publish("amplifier", rows)
