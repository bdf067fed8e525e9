import io
import os
import shutil

import numpy as np
import pytest

from sbps_sionna._base.jit.threads import core_count, map_blocks
from tests.helpers import ROOT, python


@pytest.mark.long
@pytest.mark.parametrize(
    ("taken", "use", "inner"),
    [
        ("from sbps_sionna.inner import g", "g()", "@helper\ndef g():\n    return {}\n"),
        ("from sbps_sionna.inner import FAR", "FAR", "FAR = {}\n"),
        ("from sbps_sionna.middle import FARTHER", "FARTHER", "FAR = {}\n"),
        ("from sbps_sionna import inner", "inner.FAR", "FAR = {}\n"),
    ],
    ids=["helper", "constant", "derived constant", "module"],
)
def test_a_cached_kernel_is_rebuilt_when_another_file_changes(taken, use, inner, tmp_path):
    package = tmp_path / "sbps_sionna"
    jit, caches = ROOT / "sbps_sionna/_base/jit", shutil.ignore_patterns("__pycache__")
    shutil.copytree(jit, package / "_base/jit", ignore=caches)
    (package / "__init__.py").touch()
    header = "from sbps_sionna._base.jit.kernel import helper, kernel\n"
    (package / "middle.py").write_text("from sbps_sionna.inner import FAR\nFARTHER = 1 * FAR\n")
    (package / "outer.py").write_text(f"{header}{taken}\n@kernel\ndef f():\n    return {use}\n")
    script = "from sbps_sionna.outer import f; print(f(), len(f.stats.cache_hits))"
    outputs = []
    for value in (1, 1, 22):
        (package / "inner.py").write_text(header + inner.format(value))
        outputs.append(python("-c", script, cwd=tmp_path).stdout.split())
    assert outputs == [["1", "0"], ["1", "1"], ["22", "0"]]


@pytest.mark.long
def test_code_that_is_filed_under_another_signature_is_not_run(tmp_path):
    (tmp_path / "own.py").write_text(
        "from sbps_sionna._base.jit.kernel import kernel\n@kernel\ndef f(x):\n    return x + x\n"
    )
    script = "from own import f; print(f(1), f(0.25), len(f.stats.cache_hits))"
    paths = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": f"{ROOT}{os.pathsep}{tmp_path}"}
    assert python("-c", script, env=os.environ | paths).stdout == "2 0.5 0\n"
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert python("-c", script, env=os.environ | paths).stdout == "2 0.5 1\n"


def test_threads_keep_the_order_and_the_batch_axes():
    values = np.arange(3 * 700 * 1000).reshape(3, 700, 1000)
    np.testing.assert_array_equal(
        map_blocks(lambda a, b: (a + b)[:, :2], values, values), 2 * values[..., :2]
    )


def test_the_thread_limit_is_respected(monkeypatch):
    monkeypatch.setitem(os.environ, "NUMBA_NUM_THREADS", "1")
    assert core_count() == 1


def test_a_containers_quota_limits_the_threads(monkeypatch):
    def quota(path, *arguments, plain=open, **options):
        is_quota = path == "/sys/fs/cgroup/cpu.max"
        return io.StringIO("100000 100000\n") if is_quota else plain(path, *arguments, **options)

    monkeypatch.setattr("os.path.exists", lambda path: path == "/sys/fs/cgroup/cpu.max")
    monkeypatch.setattr("builtins.open", quota)
    assert core_count() == 1


@pytest.mark.long
def test_kernels_run_and_are_cached_without_numbas_private_names(tmp_path):
    script = (
        "from sbps_sionna._base.jit import tuning\n"
        "tuning.options = lambda *_: {}\n"
        "assert tuning.with_lean_cache(plain := object()) is plain\n"
        "assert not tuning.has_feature(plain, 'avx2')\n"
        "import sbps_sionna as sbps\n"
        "print(sbps.EnumerativeMatcher(5, 2).match([1, 0, 1]).tolist())"
    )
    run = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert run.stdout == "[0, 1, 1, 0, 0]\n" and list(tmp_path.rglob("*.nbi"))
