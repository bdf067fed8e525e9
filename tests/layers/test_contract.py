"""What every layer must do."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

from sbps_sionna import layers, learning
from tests import helpers
from tests.layers.cases import CASES

QUICK = "shaper", "mapper", "demapper", "awgn", "native receiver", "trainable constellation"
each_layer = pytest.mark.parametrize("case", helpers.quick(CASES, *QUICK), indirect=True)
each = tf.nest.map_structure


@pytest.fixture(autouse=True)
def seed():
    config.seed = 1


@pytest.fixture
def case(request):
    return CASES[request.param]


def functional(layer, x):
    inputs = each(lambda part: keras.Input(part.shape[1:], dtype=part.dtype.name), x)
    return keras.Model(inputs, layer(inputs))


def assert_right(case, x, y):
    """``y`` is what a fresh layer gives in eager mode."""
    y, expected = (each(np.asarray, value) for value in (y, case.make()(x)))
    for own, other in zip(tf.nest.flatten(y), tf.nest.flatten(expected), strict=True):
        assert (own.shape, own.dtype) == (other.shape, other.dtype)
        assert own.dtype in (np.float32, np.complex64)
        if not case.check:
            np.testing.assert_allclose(own, other, rtol=1e-4, atol=1e-4)
    if case.check:
        case.check(x, y)


def test_every_layer_has_a_case():
    public = {getattr(module, name) for module in (layers, learning) for name in module.__all__}
    others = {layers.Link, layers.set_snr, learning.InformationLoss}  # they take no tensor to map
    others |= {layers.PUSCHTransmitter, layers.PUSCHReceiver}  # as Sionna's, with one batch axis
    assert {type(case.make()) for case in CASES.values()} == public - others


@each_layer
def test_predict_with_several_batch_axes_and_an_uneven_last_batch(case):
    x = case.inputs((5, 2))
    assert_right(case, x, functional(case.make(), x).predict(x, batch_size=3, verbose=0))


@each_layer
def test_sequential(case):
    x = case.inputs((3,))
    if isinstance(x, list):  # Sequential has one input, so a layer in front makes the two
        model = keras.Sequential(
            [
                keras.Input(x[0].shape[1:]),
                keras.layers.Lambda(lambda a: [a, tf.constant(x[1])]),
                case.make(),
            ]
        )
        assert_right(case, x, model(x[0]))
    else:
        model = keras.Sequential([keras.Input(x.shape[1:], dtype=x.dtype.name), case.make()])
        assert_right(case, x, model(x))


@each_layer
def test_graph_with_unknown_batch_axes_and_xla(case):
    x, layer = case.inputs((2, 3)), case.make()
    signature = each(lambda part: tf.TensorSpec((None, None, *part.shape[2:]), part.dtype), x)
    assert layer.supports_jit == case.xla
    for xla in {False, case.xla}:
        assert_right(case, x, tf.function(layer, input_signature=[signature], jit_compile=xla)(x))


@each_layer
def test_no_batch_axis_and_mixed_precision(case):
    x = case.inputs(())
    keras.mixed_precision.set_global_policy("mixed_float16")
    try:
        y = case.make()(each(lambda part: part.astype(np.result_type(part, float)), x))
    finally:
        keras.mixed_precision.set_global_policy("float32")
    assert_right(case, x, y)


@each_layer
def test_wrong_shape_and_dtype(case):
    x = case.inputs((2,))
    with pytest.raises(ValueError, match=r"must have a .* dtype; got string"):
        case.make()(each(lambda part: tf.fill(part.shape, "1"), x))
    if case.fixed_size:
        wrong = [x[0], x[1][..., 1:]] if isinstance(x, list) else x[..., 1:]
        for build in (lambda: case.make()(wrong), lambda: functional(case.make(), wrong)):
            with pytest.raises(ValueError, match=r"must (have shape|be a power).*; got"):
                build()


@pytest.mark.long
def test_save_and_load_in_a_new_process(tmp_path):
    for name, case in CASES.items():
        x = case.inputs((2,))
        functional(case.make(), x).save(tmp_path / f"{name}.keras")
        np.savez(tmp_path / f"{name}.npz", *tf.nest.flatten(x))
    script = (
        "import keras, numpy as np, pathlib, sbps_sionna.learning\n"
        "for path in pathlib.Path().glob('*.keras'):\n"
        "    x = list(np.load(path.with_suffix('.npz')).values())\n"
        "    y = keras.models.load_model(path)(x if len(x) > 1 else x[0])\n"
        "    np.savez(path.with_suffix('.npz'), *keras.tree.flatten(y))\n"
    )
    run = helpers.python("-c", script, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    for name, case in CASES.items():
        y = list(np.load(tmp_path / f"{name}.npz").values())
        assert_right(case, case.inputs((2,)), y if len(y) > 1 else y[0])


def test_a_newer_version_is_refused():
    with pytest.raises(ValueError, match="AWGN: it has version 4, and this release reads up to 3"):
        layers.AWGN.from_config(layers.AWGN(3).get_config() | {"version": 4})


@pytest.mark.parametrize(
    ("setup", "module", "message"),
    [
        ("import os; os.environ['KERAS_BACKEND'] = 'jax'", "layers", "found the back end 'jax'"),
        ("import os; os.environ['KERAS_BACKEND'] = 'jax'", "learning", "found the back end 'jax'"),
        ("import sionna; sionna.__version__ = '2.0.0'", "layers", "and found 2.0.0"),
        ("import sionna; sionna.__version__ = '2.0.0'", "learning", "need PyTorch"),
    ],
)
def test_another_sionna_or_back_end_is_named(setup, module, message):
    last = helpers.python("-c", f"{setup}\nimport sbps_sionna.{module}").stderr.splitlines()[-1]
    assert last.startswith("ImportError") and message in last


@pytest.mark.long
def test_the_layers_import_whatever_sionnas_distribution_is_called():
    script = (
        "import importlib.metadata as m; version = m.version\n"
        "m.version = lambda name: version('sionna-no-rt' if name == 'sionna' else name)\n"
        "import sbps_sionna.layers"
    )
    assert helpers.python("-c", script).returncode == 0
