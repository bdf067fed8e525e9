"""What the native decoders lose against Sionna's, in dB, on the same noisy input.

The native decoder runs again on the same noise, scaled down by 0.1 dB, to price a lost block.
"""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import lab_from_arguments

# k, n, list size, SNR in dB and blocks: high error rates, as Sionna's list decoder is slow.
CASES = [
    (512, 1024, 1, 1.5, 4000),
    (512, 1024, 8, 1.0, 700),
    (222, 1024, 8, -3.3, 700),
    (200, 256, 32, 3.9, 700),
]

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

    rows = [("code", "list", "blocks", "Sionna's errors", "ours", "loss in dB (95%)")]
    for k, n, size, snr_db, blocks in lab.size(CASES, [(40, 64, 2, 2, 200)]):
        rng, code = np.random.default_rng(0), sbps.PolarCode(k, n)
        bits, noise = rng.integers(0, 2, (blocks, k)), rng.standard_normal((blocks, n))
        logits, better = (
            (2 * snr * (2.0 * code.encode(bits) - 1 + noise / np.sqrt(snr))).astype(np.float32)
            for snr in 10 ** (np.array([snr_db, snr_db + 0.1]) / 10)
        )
        decoder = Polar5GDecoder(Polar5GEncoder(k, n), "hybSCL" if size > 1 else "SC", size)
        decided = np.vstack(
            [decoder(part) for part in np.array_split(logits, -(-blocks * size // 2000))]
        )
        theirs, ours, improved = (
            (d != bits).any(axis=1)
            for d in (decided, code.decode(logits, size), code.decode(better, size))
        )
        per_block = 0.1 / (ours.sum() - improved.sum())
        loss = (ours.sum() - theirs.sum()) * per_block
        error = 1.96 * np.sqrt(max((ours != theirs).sum(), 1)) * per_block
        rows.append(
            (f"({n}, {k})", size, blocks, theirs.sum(), ours.sum(), f"{loss:.3f} ± {error:.3f}")
        )
    lab.publish("decoder-loss", rows)
