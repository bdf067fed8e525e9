import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client

import sbps_sionna as sbps
from sbps_sionna._simulation import cluster as pools
from sbps_sionna.cli import main
from tests import helpers
from tests.nr import links


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_counts(tmp_path):
    design, out = helpers.small(), tmp_path / "results.csv"
    options = {"snr_db": [17, 18], "max_errors": 3000, "max_blocks": 600_000}
    expected = sbps.simulate(design, **options)
    cluster = helpers.local_cluster(tmp_path, 2)
    with cluster, Client(cluster) as client, ThreadPoolExecutor(1) as background:
        victim = next(iter(client.run(os.getpid).values()))
        run = background.submit(sbps.simulate, design, client=client, out=out, **options)
        while not run.done() and not (out.exists() and out.read_text().count("\n") > 3):
            time.sleep(0.01)
        assert not run.done()
        os.kill(victim, signal.SIGKILL)
        assert run.result(200) == expected == sbps.Results.load(out)
        assert sbps.simulate(design, client=cluster.scheduler_address) == sbps.simulate(design)


@pytest.mark.long
def test_the_manuals_keras_channel_runs_on_a_cluster(tmp_path):
    names = {"__name__": "__main__"}
    page = (helpers.ROOT / "docs" / "pipelines.md").read_text("utf-8")
    end = page.index("channel = Clipper")
    exec(page[page.rindex("import keras", 0, end) : end], names)
    options = {"channel": names["Clipper"](name="clipped at 2"), "max_errors": 1000}
    with helpers.local_cluster(tmp_path, 1) as cluster, Client(cluster) as client:
        there = sbps.simulate(helpers.small(), client=client, **options)
    assert there == sbps.simulate(helpers.small(), **options)


@pytest.mark.long
def test_what_would_go_wrong_on_the_workers_is_said_plainly(tmp_path, monkeypatch, capsys):
    own, home = np.random.default_rng(0), os.getpid()

    def fatal(x, no, rng):
        return x if os.getpid() == home else os.kill(os.getpid(), signal.SIGKILL)

    (tmp_path / "only_here.py").write_text("def channel(x, no, rng):\n    return x")
    with helpers.local_cluster(tmp_path, 1) as cluster, Client(cluster) as client:
        options = {"design": helpers.small(), "client": client, "max_blocks": 100}
        with pytest.warns(), pytest.raises(ValueError, match="cannot run on a cluster"):
            sbps.simulate(channel=lambda x, no, rng: own.normal(x, no**0.5), **options)
        monkeypatch.syspath_prepend(tmp_path)
        with pytest.raises(ImportError, match=r"a worker cannot load.*only_here"):
            sbps.simulate(channel=__import__("only_here").channel, **options)
        with pytest.raises(OSError, match="workers died 4 times"):
            sbps.simulate(channel=fatal, **options)

        monkeypatch.setattr(pools, "PATIENCE_SECONDS", (0.5, 2.5))
        helpers.small().save(tmp_path / "link.json")
        out = tmp_path / "results.csv"
        line = f"simulate {tmp_path}/link.json --snr 30 --max-blocks 1e9 -o {out} --cluster"
        with ThreadPoolExecutor(1) as background:
            run = background.submit(main, [*line.split(), cluster.scheduler_address])
            while not run.done() and not (out.exists() and out.read_text().count("\n") > 1):
                time.sleep(0.01)
            cluster.scale(0)
            assert run.result(100) == 2
    said = capsys.readouterr().err
    assert (
        "warning: the cluster has no worker" in said
        and "error: the cluster's workers are gone" in said
    )


@pytest.mark.long
def test_retransmissions_count_alike_on_a_cluster(tmp_path):
    design, options = links.small("sign-bit"), {"snr_db": 9, "harq": "ir", "max_blocks": 1500}
    with helpers.local_cluster(tmp_path, 1) as cluster, Client(cluster) as client:
        there = sbps.simulate(design, client=client, logit_bits=6, **options)
    assert there == sbps.simulate(design, logit_bits=6, **options) and there[0].transmissions > 2
