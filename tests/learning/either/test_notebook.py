import json

import pytest

from tests.helpers import ROOT


@pytest.mark.long
def test_one_network_stays_at_the_convex_optimum_of_every_snr():
    names = {}
    for cell in json.loads((ROOT / "docs" / "every-snr.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert -1e-6 < names["shortfall"] < 0.005
