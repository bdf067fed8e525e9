"""The blocks' docstrings are held to the same rule as the rest of the package's."""

from sbps_sionna import torch as blocks
from tests.test_docstrings import gaps


def test_blocks_have_an_example_and_mention_their_arguments():
    found = gaps(blocks)
    assert not found, "\n".join(found)
