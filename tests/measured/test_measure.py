import json

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import sbps_sionna as sbps
from sbps_sionna.cli import main
from tests import helpers

SHAPING = sbps.Shaping(16, [0.07, 0.29])


def record(own, size, snr_db, qam=True, seed=0):
    """Sent at the constellation's scale, and received at a gain of its own."""
    rng, parts = np.random.default_rng(seed), [1, 1j] if qam else [1, 0]
    own = sbps.Constellation(own.points, own.pmf)
    x = rng.choice(own.points, (size, 2), p=own.pmf)
    y = x + 10 ** (-snr_db / 20) * rng.standard_normal(x.shape)
    return x @ parts, (y @ parts) * (0.03 * np.exp(2j) if qam else -40)


@pytest.mark.long
@pytest.mark.parametrize("qam", [False, True])
@pytest.mark.parametrize(
    ("own", "snr_db"),
    [
        (SHAPING, 17),
        (sbps.Shaping(32, [0, 0.2]), 20),
        (sbps.Constellation([-1, 1]), -3),
        (sbps.Constellation([-3, -3, -1, -0.5, 0.5, 1, 3, 3]), 9),
    ],
)
def test_it_agrees_with_the_quadrature(own, snr_db, qam):
    sent, received = record(own, 200_000, snr_db, qam)
    found, gmi = sbps.measure(own, 7 * sent, received), sbps.bmd_rate(own, snr_db)
    exact = {
        "snr_db": snr_db,
        "mutual_information": sbps.mutual_information(own, snr_db),
        "gmi": gmi,
    }
    exact["ngmi"] = 1 - (own.entropy - gmi) / np.log2(own.order)
    for name, value in exact.items():
        low, high = getattr(found, f"{name}_interval")
        assert getattr(found, name) == pytest.approx(value, abs=high - low), name
    assert found.gain * 7 == pytest.approx(0.03 * np.exp(2j) if qam else -40, rel=0.02)


def test_the_error_rate_is_that_of_plain_decisions():
    own = sbps.Constellation(SHAPING.points, SHAPING)
    x, y = record(own, 50_000, 17, qam=False)
    posteriors = own.pmf * np.exp(-((y[:, None] / -40 - own.points) ** 2) * 10**1.7 / 2)
    decided = posteriors @ own.labels > posteriors.sum(axis=1, keepdims=True) / 2
    wrong = np.mean(decided != own.labels[np.searchsorted(own.points, x - 1e-9)])
    assert sbps.measure(own, x, y).ber == pytest.approx(wrong, rel=0.01)


@pytest.mark.long
def test_the_intervals_cover():
    """200 trials of a 95% interval cover at least 89% of the time, at 3.9 deviations."""
    found = [sbps.measure(SHAPING, *record(SHAPING, 1000, 15, seed=seed)) for seed in range(200)]
    for name, truth in (("snr_db", 15), ("gmi", sbps.bmd_rate(SHAPING, 15))):
        ends = np.array([getattr(one, f"{name}_interval") for one in found])
        assert 0.89 < np.mean((ends[:, 0] < truth) & (truth < ends[:, 1])) < 1


@pytest.mark.parametrize("name", ["polar", "ldpc"])
def test_a_design_is_decoded(name):
    design = helpers.every_scheme()[name]
    bits, no = helpers.bits(500, design.k), 10 ** (-design.snr_db / 10)
    y = helpers.noisy(sbps.transmit(design, bits), design.snr_db)
    sent = sbps.transmit(design, bits, qam=True).ravel()
    found = sbps.measure(design, sent[:-5], 3j * y.view("F").ravel()[:-5])
    wrong = (sbps.receive(design, y, no) != bits).any(axis=1)[:499].sum()
    assert found.blocks == 499 and found.block_errors == pytest.approx(wrong, abs=6)
    assert (found.bits != bits[:499]).sum() == found.bit_errors
    with pytest.raises(ValueError, match="block 1 is none"):
        sbps.measure(design, sent[3:], sent[3:])


X, Y = record(SHAPING, 4000, 17)
X = (X / X.real[X.real > 0].min()).round()


@pytest.mark.parametrize(
    ("sent", "received", "message"),
    [
        (X, Y[:-1], "equally long; got 4000 and 3999"),
        (
            X,
            np.where(np.arange(4000) == 9, np.nan, Y),
            r"finite numbers; got \(nan\+0j\) at symbol 10",
        ),
        (X, np.roll(Y, 3), "received is 3 symbols late"),
        (X, np.roll(Y, -40), "received is 40 symbols early"),
        (X, Y[::-1], "they are unrelated"),
        (X, Y.conj(), "conjugated"),
        (X, np.r_[Y[:3000], Y[3001:], 0], r"near symbol (29|30)\d\d"),
        (X, np.r_[Y[:3900], Y[3901:], 0], r"near symbol 3[89]\d\d"),
        (X, Y.real, "received must be complex"),
        (Y, X, "Are sent and received swapped"),
        (X[:50], Y[:50], "at least 100 symbols"),
    ],
)
def test_refusals(sent, received, message):
    with pytest.raises(ValueError, match=message):
        sbps.measure(SHAPING, sent, received)


def test_another_distribution_is_warned_of():
    with pytest.warns(UserWarning, match="do not follow dist"):
        sbps.measure(sbps.Shaping.uniform(16), X, Y)


def lines(layout, values=Y):
    return "".join(layout.format(i, one.real, one.imag) for i, one in enumerate(values))


PLAIN = lines("{1},{2}\n")
TEXTS = {
    "plain": PLAIN,
    "instrument": "Model,X1\nPoints,4000\nRate,1e9\n\nTime (s),Q,I\n"
    + lines("{0}e-9,{2:E},{1:E},\r\n"),
    "german": "Messung 3;;\nRe;Im\n" + lines("{1};{2}\n;\n").replace(".", ","),
    "quoted": "I,Q\n" + lines('"{1}"|"{2}"\n').replace(".", ",").replace("|", ","),
    "tabs": "# real\timag\n" + lines("{1}\t{2}\n").replace(".", ","),
    "blanks": lines("  {1:20.12f} {2:20.12f}\n"),
    "all quoted": '"I","Q"\n' + lines('"{1}","{2}"\n'),
    "notes and units": ",Q,note,I\n,V,,V\n" + lines(",{2},ok,{1}\n"),
    "settings": "Rate,1e9\nPoints,4000\n" + PLAIN,
    "matlab": lines("{1}{2:+}i\n"),
    "numpy": lines(" ({1}{2:+}j)\n"),
    "one row": lines("{1}{2:+}i,"),
    "two rows": lines("{1},") + "\n" + lines("{2},"),
}


@pytest.mark.long
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", TEXTS)
def test_text_files_as_they_are_saved(name, encoding, tmp_path):
    (tmp_path / "y.csv").write_text(TEXTS[name], encoding)
    (tmp_path / "x.csv").write_text(lines("{1:.0f},{2:.0f}\n", X))
    found = sbps.measure(SHAPING, tmp_path / "x.csv", tmp_path / "y.csv")
    clean = sbps.measure(SHAPING, X, Y)
    assert (found.symbols, found.gmi) == (4000, pytest.approx(clean.gmi, abs=1e-5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "end of data\n", "line 4001 must hold 2 numbers"),
        ("1.5,2.5\n1.5,\n" + PLAIN, "line 2 must hold 2 numbers"),
        ("I,Q\nn/a,1.5\n" + PLAIN, "line 2 must hold 2 numbers"),
        ("#DIV/0!,1.5\n" + PLAIN, "line 1 must hold 2 numbers"),
        ("mag,phase\n" + PLAIN, "its columns are mag, phase"),
        (lines("{1},{2},{1}\n"), "FILE:NAME,NAME; its columns are 1, 2, 3"),
        ("nothing\n", "no row of numbers"),
    ],
)
def test_a_doubtful_file_is_refused(text, message, tmp_path):
    (tmp_path / "y.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        sbps.measure(SHAPING, X, tmp_path / "y.csv")


def test_the_command_reads_each_format(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)
    np.savez("both.npz", tx=X, rx=Y)
    savemat("vsa.mat", {"XDelta": 1e-9, "capture": {"Y": Y[:, None]}})
    savemat("both.mat", {"txSym": X, "rxSym": Y, "noise": Y})
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["y"] = Y.view([("real", float), ("imag", float)])[None]
    np.savetxt(
        "both.csv",
        np.c_[X.real, X.imag, Y.real, Y.imag],
        delimiter=",",
        header="TX_I,TX_Q,RX_I,RX_Q",
    )
    gmi = sbps.measure(SHAPING, X, Y).gmi
    for files in (
        "x.npy vsa.mat",
        "x.npy new.mat",
        "both.npz",
        "both.mat",
        "both.csv",
        "both.csv:1,2 both.mat:noise",
    ):
        assert main(f"measure {files} --order 16 --p 0.07 0.29 --json".split()) == 0, files
        assert json.loads(capsys.readouterr().out)["gmi"] == pytest.approx(gmi, abs=1e-5)
    assert main(["measure", "x.npy", "--order", "16"]) == 2
    assert "must name which" in capsys.readouterr().err
