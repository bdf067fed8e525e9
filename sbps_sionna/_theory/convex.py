"""The paper's convex program, inside a search over the spacing of the points."""

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points
from sbps_sionna._theory.fading import Fades
from sbps_sionna._theory.information import information_at
from sbps_sionna._theory.quadrature import GridChannel
from sbps_sionna._theory.search import line_search

_SPACINGS, _NEWTON_STEPS = 48, 100


def _solve(
    basis: Floats, groups: Floats, costs: Floats, channels: list[tuple[float, GridChannel]]
) -> Floats:
    """The pmf ``basis @ x`` of most information, by primal-dual interior points.

    The constraints are ``x >= 0``, ``groups @ x == 1`` and ``costs @ x <= 1``. The receiver
    knows which of the channels it meets, and each comes with its share.
    The Hessian is known, so some twenty Newton steps reach a duality gap of 1e-11 bit. SciPy's
    SLSQP takes minutes for the 128 unknowns of 256-ASK, or stops short.
    """
    outputs = np.vstack([share * one.output_matrix(basis) for share, one in channels])
    own = (
        sum(share * (one.weights * one.log_weights).sum(axis=1) for share, one in channels) @ basis
    )
    rows = np.block([[groups, np.zeros((len(groups), 1))], [costs, 1]])
    count = rows.shape[1]  # the last unknown is the energy that is left unused
    x, z = np.append(groups.T @ (1 / groups.sum(axis=1)), 0.5), np.ones(count)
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
            return basis @ (x[:-1] / (groups.T @ (groups @ x[:-1])))  # with no slight violation
    raise ValueError(
        f"the convex program did not converge: after {_NEWTON_STEPS} Newton steps its duality gap "
        f"is {x @ z:.2g}. For sign-bit shaping, method='search' does without it"
    )


def best_on_cosets(
    order: int, cosets: int, width: int, snr_db: float, fades: Fades
) -> Constellation:
    """The symmetric pmf of most information in which the point number modulo ``cosets`` is uniform.

    Runs of ``width`` neighbours share one probability.
    A spacing fixes the noise on the odd-integer grid and with it the energy allowed, and then
    I(X;Y) is concave under linear constraints. Over the spacing it has several local maxima.
    """
    point = np.arange(order)
    run = np.minimum(point, order - 1 - point) // width
    coset = np.minimum(point % cosets, cosets - 1 - point % cosets) // width
    groups = (coset[: order // 2 : width] == np.arange(coset.max() + 1)[:, None]).astype(float)
    basis = (run[:, None] == np.arange(run.max() + 1)) / (2 * width * len(groups))
    costs = ask_points(order) ** 2 @ basis
    grouped = [costs[group > 0] for group in groups]

    def solve(log_energy: float) -> Floats:
        allowed = np.exp(log_energy)
        sigmas = np.sqrt(allowed * 10 ** (-(snr_db + np.array(fades.gains_db)) / 10))
        channels = [GridChannel(ask_points(order), sigma) for sigma in sigmas]
        return _solve(basis, groups, costs / allowed, [*zip(fades.shares, channels, strict=True)])

    low, high = np.log([sum(map(min, grouped)) * (1 + 1e-9), sum(map(max, grouped))])
    grid = np.linspace(low, high, _SPACINGS)
    best = line_search(lambda x: information_at(solve(x), snr_db, fades), grid)
    return Constellation(ask_points(order), solve(best))
