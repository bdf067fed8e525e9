"""``predict`` on the README's model against ``simulate``, on one core."""

from __future__ import annotations  # a name from the package would load Numba too early

import functools

import numpy as np

import sbps_sionna as sbps
from experiments.benchmarks.timing import contest, timed, use_cores
from experiments.lab import PAPER_P, lab_from_arguments

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    design = lab.design(32, snr_db=17, p=PAPER_P)
    use_cores(1)
    import keras
    import tensorflow as tf

    from sbps_sionna import layers

    count = lab.size(32_768, 1024)
    bits = np.random.default_rng(0).integers(0, 2, (count, design.k), np.uint8)

    def simulated() -> int:
        return sbps.simulate(design, max_errors=None, max_blocks=count)[0].block_errors

    def on_arrays(model, sent, size):
        return model.predict(sent, size, verbose=0)

    def on_a_dataset(model, sent, size):
        options = tf.data.Options()
        options.autotune.enabled = False
        batches = tf.data.Dataset.from_tensor_slices(sent.reshape(-1, size, design.k))
        return model.predict(batches.with_options(options), verbose=0)

    def batch_by_batch(model, sent, size):
        return np.vstack([model.predict_on_batch(one) for one in sent.reshape(-1, size, design.k)])

    cases = {
        "native, `predict_on_batch`, 1024 a batch": ("native", batch_by_batch, 1024, count),
        "native, `predict` on a dataset without autotuning, 1024": (
            "native",
            on_a_dataset,
            1024,
            count,
        ),
        "native, `predict` on an array, 1024": ("native", on_arrays, 1024, count),
        "native, `predict` on an array, 32": ("native", on_arrays, 32, count // 4),
        "Sionna's, `predict` on an array, 32": ("sionna", on_arrays, 32, 128),
    }
    rows = [("engine and call", "wrong", "share of the speed")]
    for name, (engine, run, size, blocks) in cases.items():
        ends = layers.Transmitter(design, engine=engine), layers.Receiver(design, engine=engine)
        model = keras.Sequential([keras.Input((design.k,)), ends[0], layers.AWGN(17), ends[1]])

        def wrong(decided, sent=bits[:blocks]) -> int:
            return int((decided != sent).any(axis=1).sum())

        ours = blocks, functools.partial(run, model, bits[:blocks], size), wrong
        cells = contest(name, ours, "`simulate`", (count, simulated))
        rows.append((name, cells[2], cells[-1]))
    alone = keras.Sequential([keras.Input((design.k,)), keras.layers.Identity()])
    share = timed(simulated).best / timed(lambda: on_arrays(alone, bits, 1024)).best
    rows.append(("an identity model, `predict` on an array, 1024", "", f"{share:.2g}"))
    lab.publish("keras-speed", rows)
