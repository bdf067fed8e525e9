"""PAS and sign-bit shaping on the codes of DVB-S2, and our decoder on those and on 802.11n's."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments

# Böcherer, Steiner and Schulte (2015): the order, the code's rate, bits, dB and the error rate.
POINTS = [
    (16, "5/6", 2.96, 18.40, 2e-2),
    (8, "3/4", 1.85, 11.45, 1.5e-3),
    (64, "9/10", 5.09, 31.80, 4.1e-3),
]
# Each with an SNR of BPSK at which about one block in ten fails.
CODES = [
    ("wifi", 648, "1/2", 1.3),
    ("wifi", 1944, "5/6", 5.4),
    ("dvb-s2", 16200, "8/9", 6.15),
    ("dvb-s2", 64800, "1/2", 0.75),
    ("dvb-s2", 64800, "5/6", 5.01),
    ("dvb-s2", 64800, "9/10", 6.25),
]
STEP_DB, BATCH = 0.03, 32


def published(lab: Lab) -> None:
    head = "ASK", "code rate", "bits", "block error rate", "published", "PAS", "sign-bit shaping"
    rows = [head]
    for order, rate, bits, snr_db, bler in POINTS[: lab.size(None, 1)]:
        code = sbps.LdpcCode.standard(*lab.size(("dvb-s2", 64800), ("wifi", 648)), rate)
        cells = []
        for scheme in "pas", "ldpc":
            if not (path := lab.out / f"{scheme}-{order}-on-{code.n}.json").exists():
                sbps.design_link(order, rate=bits, code=code, scheme=scheme).save(path)
            design = sbps.LinkDesign.load(path)
            results = lab.simulate(
                design, design.snr_db, max_errors=30, max_blocks=None, target_bler=bler
            )
            cells.append(f"{results.snr_at(bler):.2f} ± {results.snr_error_at(bler):.2f}")
        rows.append((order, rate, bits, f"{bler:.1e}", f"{snr_db:.2f}", *cells))
    lab.publish("published-pas", rows)


def wrong_blocks(code: sbps.LdpcCode, decoder: str, snr_db: float, bits: int) -> int:
    """The noise is the same for each decoder and SNR."""
    own, rng, snr = code.with_decoder(decoder), np.random.default_rng(0), 10 ** (snr_db / 10)
    payload, count = rng.integers(0, 2, (BATCH, code.k), np.uint8), 0
    x = 2 * code.encode_rows(payload).astype("f") - 1
    for _ in range(-(-bits // x.size)):
        logits = 2 * snr * x + 2 * snr**0.5 * rng.standard_normal(x.shape, "f")
        count += int((own.decode_rows(logits)[0] != payload).any(axis=1).sum())
    return count


def decoders(lab: Lab) -> None:
    rows, bits = [("code", "errors, layered and flooding", "loss (dB)")], lab.size(2**25, 2**20)
    for *key, snr_db in CODES[: lab.size(None, 1)]:
        code = sbps.LdpcCode.standard(*key)
        runs = ("layered", snr_db), ("flooding", snr_db), ("layered", snr_db + STEP_DB)
        ours, exact, beyond = (wrong_blocks(code, *run, bits) for run in runs)
        loss_db = STEP_DB * np.log(ours / exact) / np.log(ours / beyond)
        rows.append((" ".join(map(str, key)), f"{ours} and {exact}", f"{loss_db:.3f}"))
    lab.publish("standard-decoders", rows)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    decoders(lab)
    published(lab)
