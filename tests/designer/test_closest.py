"""With a code and no target, no other rate on that code is clearly closer to capacity."""

import numpy as np
import pytest

import sbps_sionna as sbps
from tests.designer.own_codes import repeat_accumulate


def gap_db(design):
    return design.snr_db - 10 * np.log10(4**design.rate - 1)


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["pas", pytest.param("ldpc", marks=pytest.mark.long)])
def test_no_rate_comes_closer(scheme):
    """The allowance is over four standard errors of a difference."""
    request = {"scheme": scheme, "code": repeat_accumulate(288, 96), "bler": 0.1}
    others = [sbps.design_link(8, rate=rate, **request) for rate in (0.5, 1, 1.25, 1.5, 1.75)]
    assert gap_db(sbps.design_link(8, **request)) < min(map(gap_db, others)) + 0.1
