"""Pairs of channels that are 6 dB apart, and that their names do not tell apart."""

import sbps_sionna as sbps


class Quiet(sbps.abc.Channel):
    factor = 1

    def __call__(self, x, no, rng):
        noise = rng.standard_normal(x.shape)
        if x.dtype.kind == "c":
            noise = (noise + 1j * rng.standard_normal(x.shape)) / 2**0.5
        return x + (self.factor * no) ** 0.5 * noise, self.factor * no


class Loud(Quiet):
    factor = 4


class NamedQuiet(Quiet):
    name = "the lab's"


class NamedLoud(Loud):
    name = NamedQuiet.name
