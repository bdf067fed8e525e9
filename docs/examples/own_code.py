"""A shaped and an unshaped link, each on an LDPC code that you bring as a parity-check matrix."""

import numpy as np
from scipy import sparse

import sbps_sionna as sbps


def repeat_accumulate(k, n):
    """Each information bit enters four random checks, and the parity accumulates them."""
    checks, rng = n - k, np.random.default_rng(0)
    rows = np.concatenate([rng.permutation(k) % (checks // 4) * 4 + i for i in range(4)])
    information = sparse.csr_array((np.ones(4 * k), (rows, np.tile(range(k), 4))), (checks, k))
    staircase = sparse.eye_array(checks) + sparse.eye_array(checks, k=-1)
    return sbps.LdpcCode(sparse.hstack([information, staircase]))


def main(n=1024, bler=1e-2, blocks=500, snr_db=19.4):
    code = repeat_accumulate(33 * n // 10, 4 * n)
    shaped = sbps.design_link(16, scheme="ldpc", code=code, p=[0.07, 0.29], bler=bler)
    code = repeat_accumulate(shaped.k, 4 * n)
    unshaped = sbps.design_link(16, scheme="ldpc", code=code, p=[0.5], bler=bler)

    errors = {}
    for name, design in (("shaped", shaped), ("unshaped", unshaped)):
        (point,) = sbps.simulate(design, snr_db, max_errors=None, max_blocks=blocks)
        errors[name] = point.block_errors
        print(f"{name}: {point.block_errors} of {blocks} blocks wrong at rate {design.rate:.3f}")
    return errors


if __name__ == "__main__":
    main()
