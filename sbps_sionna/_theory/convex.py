"""The paper's convex program, inside a search over the spacing of the points."""

from dataclasses import dataclass

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.shaping import ask_points
from sbps_sionna._theory.information import information_at
from sbps_sionna._theory.quadrature import GridChannel
from sbps_sionna._theory.search import line_search

_SPACINGS, _NEWTON_STEPS = 48, 100


@dataclass(frozen=True)
class LinearFamily:
    """The pmfs ``basis @ x`` with ``x >= 0`` and ``groups @ x == 1``."""

    basis: Floats
    groups: Floats

    def pmf(self, x: Floats) -> Floats:
        """The pmf of ``x``, after removing a solver's slight violation of the constraints."""
        return self.basis @ (x / (self.groups.T @ (self.groups @ x)))


def coset_family(order: int, cosets: int, width: int) -> LinearFamily:
    """Symmetric pmfs in which the point number modulo ``cosets`` is uniform.

    Runs of ``width`` neighbours share one probability.
    """
    point = np.arange(order)
    run = np.minimum(point, order - 1 - point) // width
    coset = np.minimum(point % cosets, cosets - 1 - point % cosets) // width
    members = (run[:, None] == np.arange(run.max() + 1)).astype(float)
    groups = (coset[: order // 2 : width] == np.arange(coset.max() + 1)[:, None]).astype(float)
    return LinearFamily(members / (2 * width * len(groups)), groups)


def _solve(family: LinearFamily, costs: Floats, channel: GridChannel) -> Floats:
    """The ``x`` of most information with ``costs @ x <= 1``, by primal-dual interior points.

    The Hessian is known, so some twenty Newton steps reach a duality gap of 1e-11 bit. SciPy's
    SLSQP takes minutes for the 128 unknowns of 256-ASK, or stops short.
    """
    outputs = channel.output_matrix(family.basis)
    own = (channel.weights * channel.log_weights).sum(axis=1) @ family.basis
    rows = np.block([[family.groups, np.zeros((len(family.groups), 1))], [costs, 1]])
    count = rows.shape[1]  # the last unknown is the energy that is left unused
    x, z = np.append(family.groups.T @ (1 / family.groups.sum(axis=1)), 0.5), np.ones(count)
    system = np.block([[np.zeros((count, count)), rows.T], [rows, np.zeros((len(rows),) * 2)]])
    for _ in range(_NEWTON_STEPS):
        mixture = outputs @ x[:-1]
        slope = np.append(own - (np.log(mixture) + 1) @ outputs, 0)
        system[:count, :count] = np.diag(z / x)
        system[: count - 1, : count - 1] += outputs.T @ (outputs / mixture[:, None])
        barrier = 0.15 * (x @ z) / count / x
        dx = np.linalg.solve(system, np.append(slope + barrier, 1 - rows @ x))[:count]
        dz = barrier - z - z / x * dx
        step = 1 / max(1, (-dx / x).max() / 0.99, (-dz / z).max() / 0.99)
        x, z = x + step * dx, z + step * dz
        if x @ z < 1e-11 and np.abs(1 - rows @ x).max() < 1e-6:
            return x[:-1]
    raise ValueError(
        f"the convex program did not converge: after {_NEWTON_STEPS} Newton steps its duality gap "
        f"is {x @ z:.2g}. For sign-bit shaping, method='search' does without it"
    )


def best_in_family(family: LinearFamily, snr_db: float) -> Floats:
    """The family's pmf of most information at an SNR.

    A spacing fixes the noise on the odd-integer grid and with it the energy allowed, and then
    I(X;Y) is concave under linear constraints. Over the spacing it has several local maxima.
    """
    order = len(family.basis)
    costs = ask_points(order) ** 2 @ family.basis
    grouped = [costs[group > 0] for group in family.groups]

    def solve(log_energy: float) -> Floats:
        allowed = np.exp(log_energy)
        channel = GridChannel(ask_points(order), np.sqrt(allowed * 10 ** (-snr_db / 10)))
        return family.pmf(_solve(family, costs / allowed, channel))

    ends = np.log([sum(map(min, grouped)) * (1 + 1e-9), sum(map(max, grouped))])
    grid = np.linspace(ends[0], ends[1], _SPACINGS)
    return solve(line_search(lambda x: information_at(solve(x), snr_db), grid))
