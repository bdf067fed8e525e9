"""Settings for the tests."""

import os

import pytest
from hypothesis import settings

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault(
    "OPENBLAS_NUM_THREADS", "1"
)  # its idle threads spin, and slow the other worker
os.environ.setdefault("OMP_NUM_THREADS", "1")  # so do PyTorch's
os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The examples in these modules' docstrings train or design for many seconds."""
    slow = "sbps_sionna/_learner/", "sbps_sionna/nr/", "sbps_sionna/plots/nr.py"
    for item in items:
        if item.nodeid.startswith(slow):
            item.add_marker(pytest.mark.long)
