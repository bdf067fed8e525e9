import itertools
import subprocess

import pytest

from sbps_sionna._base.jit import ahead, notice, threads
from sbps_sionna.cli.first_run import _compile_second_half
from sbps_sionna.nr.first_run import _compile_last_stages


@pytest.mark.parametrize("job", [_compile_second_half, _compile_last_stages])
def test_a_job_runs_to_its_end(job, tmp_path):
    """The first process hides its errors, which would only cost time."""
    (tmp_path / "numpy.py").write_text("raise SystemExit('the working folder was searched')")
    command = ahead.command_for(job)
    run = subprocess.run(command, capture_output=True, text=True, timeout=500, cwd=tmp_path)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize(("compiled", "cores"), [*itertools.product((0, 1), (1, 2))])
def test_a_process_starts_only_if_it_can_help_and_ends_with_an_error(compiled, cores, monkeypatch):
    def probe():
        monkeypatch.setattr(notice.LISTENER, "count", notice.LISTENER.count + compiled)

    monkeypatch.setattr(threads, "core_count", lambda: cores)
    with pytest.raises(KeyError), ahead.second_process(_compile_last_stages, probe) as process:
        raise KeyError
    assert (process is not None) == (compiled and cores > 1)
    assert process is None or process.returncode is not None
