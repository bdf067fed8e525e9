"""The split-step solver against OptiCommPy's, which must be installed unless the run is quick."""

import numpy as np

from experiments.benchmarks.timing import timed, use_cores
from experiments.lab import lab_from_arguments
from sbps_sionna.channels import Fiber
from sbps_sionna.channels.fiber.channel import transceiver_of
from sbps_sionna.channels.fiber.line import Steps
from sbps_sionna.channels.fiber.solver import Field

RATE, KM, STEPS, WATTS = 128e9, 80, 100, 2e-3


def ours(spectrum):
    line, starts = transceiver_of(Fiber(1, KM, baud=32e9)).line, np.arange(STEPS) * KM / STEPS
    places = starts + KM / STEPS / 2
    field, bins = Field(len(spectrum), RATE), np.arange(len(spectrum))
    field.add(bins, spectrum)
    field.propagate(line, Steps(places, np.exp(-line.alpha * places) * KM / STEPS), WATTS)
    return np.fft.ifft(field.read(bins)[:, ::4], axis=0, norm="forward")


def theirs(spectrum):
    """With one pass for each step, which is its quickest."""
    from optic.models.channels import manakovSSF
    from optic.utils import parameters

    settings = parameters()
    vars(settings).update(Ltotal=KM, Lspan=KM, hz=KM / STEPS, D=17, Fs=RATE, Fc=193.414e12)
    vars(settings).update(
        prec=np.complex64, amp="ideal", nlprMethod=False, prgsBar=False, maxIter=1, tol=1
    )
    wave = np.fft.ifft(spectrum[:, ::4], axis=0, norm="forward") * np.float32(WATTS**0.5)
    return manakovSSF(wave, settings) / WATTS**0.5


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    use_cores(1)
    rows = [("samples in a record", "ns", "OptiCommPy 0.11's `manakovSSF`", "ratio")]
    for size in lab.size((4096, 65536), (1024,)):
        spectrum = np.random.default_rng(0).standard_normal((size, 16), np.float32).view("F")
        spectrum *= (abs(np.fft.fftfreq(size)) < 1 / 8)[:, None] * np.float32((2 / size) ** 0.5)
        own, other = (
            timed(lambda run=run, x=spectrum: run(x)) for run in (ours, lab.size(theirs, ours))
        )
        if (difference := np.mean(abs(own.result - other.result) ** 2)) > 1e-4:
            raise SystemExit(f"the two fields differ by a power of {difference:.1e}")
        ns = own.best / 4 / size / STEPS * 1e9, other.best / size / STEPS * 1e9
        rows.append((f"{size:,}", f"{ns[0]:.1f}", f"{ns[1]:.0f}", f"{ns[1] / ns[0]:.0f}"))
    lab.publish("fiber-speed", rows)
