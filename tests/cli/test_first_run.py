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


def test_the_second_process_runs_to_its_end():
    """The first one hides its errors, which would only cost time."""
    helper = python("-m", "sbps_sionna.cli.first_run")
    assert (helper.returncode, helper.stderr) == (0, "")
