"""A receiver of the user's own in ``simulate`` and ``Link``."""

import keras
import numpy as np
import pytest
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import layers, learning
from tests import helpers

POLAR, LDPC = helpers.small(), helpers.every_scheme()["ldpc"]
BLOCKS = {"max_errors": None, "max_blocks": 600}


def exact(y, no):
    return helpers.point_logits(POLAR, y, no[..., None])


def too_sure(y, no):
    return exact(1.1 * y, no)


@pytest.mark.parametrize(
    ("design", "make", "options"),
    [
        (POLAR, lambda own: exact, {"channel": "rayleigh", "snr_db": 28}),
        (POLAR, learning.NeuralDemapper, {"qam": True, "snr_db": 14}),
        (LDPC, layers.ASKDemapper, {"channel": "rayleigh", "qam": True, "snr_db": 23}),
        pytest.param(LDPC, layers.ASKDemapper, {"engine": "sionna"}, marks=pytest.mark.long),
    ],
)
def test_an_exact_one_meets_the_same_noise_and_makes_the_same_errors(design, make, options):
    (ours,) = sbps.simulate(design, **options, **BLOCKS)
    (own,) = sbps.simulate(design, demapper=make(design.constellation), **options, **BLOCKS)
    assert ours.block_errors > 20 and abs(own.block_errors - ours.block_errors) <= 2
    assert ours.demapper is None and own.demapper and own.engine == ours.engine


def test_results_record_it_resume_it_and_keep_a_changed_one_apart(tmp_path):
    path, neural = tmp_path / "results.csv", learning.NeuralDemapper(POLAR.constellation)
    first = [
        sbps.simulate(POLAR, demapper=one, out=path, **BLOCKS)[0]
        for one in (None, too_sure, neural)
    ]
    size = path.stat().st_size
    assert sbps.simulate(POLAR, demapper=neural, out=path, **BLOCKS)[0] == first[2]
    assert path.stat().st_size == size
    neural.last.bias.assign(neural.last.bias + 0.01)
    first += sbps.simulate(POLAR, demapper=neural, out=path, **BLOCKS)

    results = sbps.Results.load(path)
    assert list(results) == first and len(results.curves()) == 4
    assert first[1].block_errors > 2 * first[0].block_errors
    assert [point.demapper[:-9] for point in first[1:]] == ["too-sure", *["neuraldemapper"] * 2]
    assert f"demapper {first[1].demapper}" in str(results)
    legend = sbps.plots.plot_error_rates(results, limits=False).get_legend()
    assert len({text.get_text() for text in legend.get_texts()}) == 4


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the demapper takes y alone")
def test_a_model_may_take_y_alone_or_the_noise_as_a_second_input(tmp_path):
    config.seed = 0
    y, no = keras.Input((64,)), keras.Input((64,))
    demapper = layers.ASKDemapper(LDPC.constellation, 19)
    wanted = sbps.simulate(LDPC, **BLOCKS)[0].block_errors
    for model in (keras.Sequential([y, demapper]), keras.Model([y, no], demapper([y, no]))):
        assert abs(sbps.simulate(LDPC, demapper=model, **BLOCKS)[0].block_errors - wanted) <= 2
    link = layers.Link(LDPC, demapper=model)
    link = layers.Link.from_config(link.get_config())
    np.testing.assert_array_equal(*link(8, 20.0))
    inverted = keras.Sequential([y, demapper, keras.layers.Rescaling(-1)])
    assert np.mean(np.not_equal(*layers.Link(LDPC, demapper=inverted)(8, 20.0))) > 0.3


def test_a_network_whose_qam_points_are_in_another_order_is_refused():
    axis = np.arange(-3, 4, 2)
    grid = sbps.Constellation((axis[:, None] + 1j * axis).ravel())
    design = sbps.design_link(None, rate=1, n=64, bler=0.2, points=grid)
    with pytest.raises(ValueError, match="on points in the link's order"):
        sbps.simulate(design, demapper=learning.NeuralDemapper(grid, snr_db=10), max_blocks=16)


def test_a_model_whose_demapper_cannot_follow_the_snr_gets_a_warning():
    model = keras.Sequential([keras.Input((64,)), layers.ASKDemapper(LDPC.constellation, 14)])
    with pytest.warns(match="its ASKDemapper stays at 14 dB at every SNR"):
        sbps.simulate(LDPC, 19, demapper=model, max_blocks=10)


@pytest.mark.long
def test_a_trained_one_runs_on_a_cluster(tmp_path):
    from distributed import Client

    neural = learning.NeuralDemapper(learning.TrainableConstellation(8, p=[0.1, 0.3]))
    neural.last.bias.assign(neural.last.bias + 0.1)
    with helpers.local_cluster(tmp_path, 1) as cluster, Client(cluster) as client:
        far = sbps.simulate(POLAR, demapper=neural, client=client, **BLOCKS)
    assert far == sbps.simulate(POLAR, demapper=neural, **BLOCKS)


@pytest.mark.parametrize(
    ("design", "demapper", "message"),
    [
        (POLAR, "neural", "one of 'gaussian', 'lmmse', 'ml', 'rounded'.*got 'neural'"),
        (POLAR, 3, "a layer, a block, or a function"),
        (POLAR, lambda y, no: y, "failed on float32 symbols.*logits must have shape"),
        (POLAR, lambda y, no: exact(y, no)[0], "must give 2 blocks"),
        (POLAR, lambda y, no: exact(y, no) * np.nan, "got nan"),
        (POLAR, lambda y, no: exact(np.random.default_rng().normal(y), no), "the same logits"),
        (POLAR, layers.ASKDemapper(POLAR.constellation), "which bit logits cannot do"),
        (LDPC, layers.ASKDemapper(LDPC.pmf), "the link's gray labels.*got natural"),
    ],
)
def test_a_wrong_one_is_refused_before_a_file_is_made(design, demapper, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sbps.simulate(design, demapper=demapper, out=tmp_path / "results.csv")
    assert not list(tmp_path.iterdir())
