"""What sequence selection gains on fibre and with DFT-s-OFDM, by the number of candidates."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments
from sbps_sionna import nr
from sbps_sionna.channels import Fiber

SPAN, LINE = Fiber(1, 205, baud=50e9), Fiber(10, 80, baud=32e9, channels=5, spacing=50e9)
SPHERE = {"scheme": "pas", "matcher": "ess"}
CANDIDATES = 4, 16, 64, 256


def tight_sphere(order, word, rate):
    """The arguments of the smallest sphere that carries so many bits a real symbol."""
    roomy = sbps.SphereMatcher(word, list(range(1, order, 2)), word * (order - 1) ** 2)
    return roomy.get_config() | {"max_energy": roomy.least_energy(round((rate - 1) * word))}


def source(order, word, rate, snr_db, selection=None):
    """A link for its symbols alone. Its index is designed on AWGN, which is quick."""
    if not word:
        return sbps.design_link(order, snr_db=snr_db, bler=0.05, selection=selection, p=[0.5])
    own = sbps.Constellation(np.arange(1 - order, order, 2)).maxwell_boltzmann(rate)
    shaping = SPHERE | {"pmf": own.pmf, "matcher_length": word, "selection": selection}
    fields = sbps.design_link(order, snr_db=snr_db, bler=0.05, **shaping).to_dict()
    fields["arguments"] = tight_sphere(order, word, rate)
    if last := fields.get("remainder"):
        last["arguments"] = tight_sphere(order, last["arguments"]["n"], rate)
    kept = fields.keys() - {"k", "rate", "unused"}
    return sbps.LinkDesign.from_dict({name: fields[name] for name in kept})


def best_rate(design, fiber, powers, symbols):
    """For four real symbols, and its 95% half width."""
    found = sbps.measure_channel(design, channel=fiber, launch_dbm=powers, symbols=symbols)
    best = max(found, key=lambda one: one.achievable_rate)
    return 4 * best.achievable_rate, 2 * np.ptp(best.achievable_rate_interval)


def rate_row(name, found, base):
    return [*name, f"{found[0]:.2f} ± {found[1]:.2f}", f"{found[0] - base[0]:+.2f}"]


def on_the_span(lab: Lab) -> None:
    powers, symbols = lab.size(([11, 11.5, 12, 12.5], 2**18), ([11], 2000))
    plain = [(0, 3), *((word, bits) for word in (12, 16, 24, 32) for bits in (2.75, 2.82, 2.88))]
    rates = {
        one: best_rate(source(8, *one, 15), SPAN, powers, symbols)
        for one in lab.size(plain, plain[:1])
    }
    best = max(rates, key=rates.__getitem__)
    rows = [["source", "candidates", "achievable rate", "over the best without"]]
    rows.append(rate_row(["uniform", 1], rates[0, 3], rates[best]))
    rows.append(rate_row([f"sphere of {best[0]}", 1], rates[best], rates[best]))
    cases = [("uniform", (0, 3), 16), *(("sphere of 32", (32, 2.84), one) for one in CANDIDATES)]
    for name, shape, count in lab.size(cases, cases[:1]):
        design = source(8, *shape, 15, sbps.Selection(SPAN, count))
        rows.append(rate_row([name, count], best_rate(design, SPAN, powers, symbols), rates[best]))
    lab.publish("selection-span", rows)


def coded(lab: Lab) -> None:
    rows = [["link", "candidates", "rate", "at (dBm)", "block error rate"]]
    kinds = {"LDPC, unshaped": {"scheme": "ldpc", "p": [0.5]}}
    kinds |= {f"PAS, sphere of {word}": SPHERE | {"matcher_length": word} for word in (16, 32)}
    for name, count in lab.size([(name, count) for name in kinds for count in (1, 16)], []):
        selection = sbps.Selection(SPAN, count) if count > 1 else None
        design = sbps.design_link(8, channel=SPAN, selection=selection, **kinds[name])
        errors = "{:.1e} to {:.1e}".format(*lab.simulate(design, None)[0].bler_interval)
        rows.append([name, count, f"{4 * design.rate:.2f}", f"{design.launch_dbm:.1f}", errors])
    lab.publish("selection-coded", rows)


def on_the_line(lab: Lab) -> None:
    rows, base = [["candidates", "stretch", "achievable rate", "gain"]], None
    for count, length in lab.size([(1, None), (16, 256), (16, 1024)], []):
        design = source(16, 128, 3.6, 20, length and sbps.Selection(LINE, count, length))
        found = best_rate(design, LINE, [-1, -0.5], 2**18)
        rows.append(rate_row([count, length or ""], found, base := base or found))
    lab.publish("selection-line", rows)


@dataclass(frozen=True)
class Amplified(sbps.abc.Channel):
    """DFT-s-OFDM at four samples a symbol, through Rapp's amplifier of smoothness 2."""

    subcarriers: int
    backoff_db: float

    @property
    def name(self):
        return f"dft-s-ofdm of {self.subcarriers}, backoff {self.backoff_db:.2f} db"

    def __call__(self, x, no, rng):
        size = self.subcarriers
        bins, spectrum = np.arange(size) - size // 2, np.zeros((x.size // size, 4 * size), "F")
        spectrum[:, bins] = fft.fft(x.reshape(-1, size), norm="forward")
        wave = fft.ifft(spectrum, norm="forward")
        wave /= (1 + (abs(wave) ** 2 * 10 ** (-self.backoff_db / 10)) ** 2) ** 0.25
        y = fft.ifft(fft.fft(wave)[:, bins] / 4).reshape(x.shape)
        y += (no / 2) ** 0.5 * rng.standard_normal((*x.shape, 2), "f").view("F")[..., 0]
        y /= np.vdot(x, y) / np.vdot(x, x)
        return y, np.mean(abs(y - x) ** 2)


def peak_snrs(lab: Lab, design, prbs: int) -> np.ndarray:
    """The amplifier's saturation power over the noise: on paper, simulated, and at any back-off."""
    size, windows = 12 * prbs, lab.size(30_000, 1000)
    back_off = round(nr.peak_power(design, subcarriers=size, windows=windows).exceeded(0.01), 2)
    own, *others = (
        lab.measure(design, lab.size(150, 20), design.snr_db + 1, channel=Amplified(size, one))[0]
        + one
        for one in (back_off, *lab.size((3, 4, 5), (4,)))
    )
    return np.array([back_off, design.snr_db + back_off, own, min(own, *others)])


def peaks(lab: Lab) -> None:
    prbs = lab.size(8, 1)
    base = peak_snrs(lab, nr.design_mcs(22, prbs, shaped=False), prbs)
    head = "back-off (dB)", "gain after it (dB)", "behind the amplifier", "at the best back-off"
    rows = [["candidates", "link", *head], [1, "NR", f"{base[0]:.2f}", "", "", ""]]
    for count in lab.size(CANDIDATES, (4,)):
        for name, family in lab.size(
            {"NR": "nr", "sign-bit": "sign-bit", "PAS": "pas"}, {"NR": "nr"}
        ).items():
            design = nr.design_mcs(
                22, prbs, family=family, selection=sbps.Selection("dft-s-ofdm", count)
            )
            found = peak_snrs(lab, design, prbs)
            rows.append(
                [count, name, f"{found[0]:.2f}", *(f"{one:.2f}" for one in (base - found)[1:])]
            )
    lab.publish("selection-peaks", rows)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    for part in (on_the_span, on_the_line, peaks, coded):
        part(lab)
