import os

import pytest

from tests.helpers import python


@pytest.mark.long
def test_only_the_first_design_says_that_it_compiles_and_both_give_the_same_link(tmp_path):
    words = "-m", "sbps_sionna", "design", "--order", "8", "--rate", "2", "--n", "64", "--json"
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (python(*words, env=settings) for _ in range(2))
    assert first.stderr.startswith("compiling") and first.stderr.count("\n") == 1
    assert (second.stderr, second.stdout) == ("", first.stdout)
