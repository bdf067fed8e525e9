import pytest

from sbps_sionna import layers
from tests import vectors


@pytest.mark.parametrize("name", vectors.names())
def test_keras_gives_the_shared_vectors(name):
    def receive(design, y, no):
        return layers.Receiver(design, qam=False, engine="native", return_status=True)(y, no=no)

    vectors.assert_agrees(name, lambda one, bits, qam: layers.Transmitter(one, qam)(bits), receive)
