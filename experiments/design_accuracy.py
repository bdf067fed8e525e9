"""How close designs come to their target on fresh noise, and how long they take."""

import time

import sbps_sionna as sbps
from experiments.lab import lab_from_arguments

REQUESTS = [
    (32, {"snr_db": 17, "p": [0.04, 0.24]}),
    (32, {"snr_db": 18, "p": [0.5]}),
    (32, {"rate": 2.625}),
    (4, {"rate": 1, "n": 128, "bler": 1e-3}),
    (8, {"snr_db": 13, "n": 4096, "bler": 0.1}),
    (16, {"rate": 2.5, "n": 300, "bler": 1e-3}),
    (64, {"snr_db": 28, "n": 1500}),
    (128, {"rate": 5, "n": 128, "bler": 0.1}),
    (256, {"rate": 6.5}),
]

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    sbps.design_link(8, rate=2, n=32, bler=0.3)  # compiles the kernels
    rows = [("order", "request", "rate", "stated SNR (dB)", "measured (dB)", "design time (s)")]
    for order, options in lab.size(REQUESTS, REQUESTS[-2:-1]):
        start = time.monotonic()
        design = sbps.design_link(order, **options)
        seconds = time.monotonic() - start
        request = ", ".join(f"{k}={v}" for k, v in options.items())
        measured = "{:.2f} ± {:.2f}".format(*lab.measure(design))
        rows.append(
            (
                order,
                f"`{request}`",
                f"{design.rate:.3f}",
                f"{design.snr_db:.2f}",
                measured,
                f"{seconds:.0f}",
            )
        )
    lab.publish("design-accuracy", rows)
