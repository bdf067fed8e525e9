import itertools

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna._files.published import read_curves
from sbps_sionna._files.tables import split_source
from sbps_sionna.cli import main
from tests import helpers

SNRS, BLERS, BERS = [7.0, 8.5, 10.0], [0.75, 0.125, 0.004], [0.03, 0.002, 0.00005]
POINTS = list(zip(SNRS, BLERS, BERS, strict=True))


def rows(layout):
    """{0} is the SNR, {1} the block error rate and {2} the bit error rate."""
    return "".join(layout.format(*point) + "\n" for point in POINTS)


PLAIN = rows("{0},{1}")


@pytest.fixture
def read(tmp_path):
    def curves(text, pick="", x="snr", metric="bler"):
        (tmp_path / "t.txt").write_bytes(text.encode())
        found = read_curves(*split_source(f"{tmp_path / 't.txt'}:{pick}"), "t", x, metric)
        return {label: np.array(curve) for label, curve in found.items()}

    return curves


def only(curves):
    assert list(curves) == ["t"]
    return pytest.approx(curves["t"], rel=1e-6)


BOTH_RATES = {
    "a unit after a blank": "SNR [dB]   BER      FER\n" + rows("{0}  {2}  {1}"),
    "single blanks": "SNR (dB) BER FER\n" + rows("{0} {2} {1}"),
    "a unit in words": "SNR in dB BER FER\n" + rows("{0} {2} {1}"),
    "long names": "SNR / dB  Bit error rate  Frame error rate\n" + rows("{0} {2} {1}"),
    "quoted names": '"SNR dB" "bit error rate" "block error rate"\n' + rows("{0} {2} {1}"),
    "tabs that line up": "SNR [dB]\tBER\tFER\n" + rows("{0}\t\t{2}\t{1}"),
    "a tab after the hash": "#\tSNR\tBER\tFER\n" + rows("{0}\t{2}\t{1}"),
    "ruled": "# SNR | BER | FER\n# (dB) |  |\n# ----|---|---\n" + rows("  {0} | {2} | {1}"),
    "markdown": "| SNR | BER | BLER |\n|:--|--:|:-:|\n" + rows("| {0} | {2} | {1} |"),
    "latex": "SNR & BER & BLER \\\\\n\\hline\n" + rows("{0} & {2} & {1} \\\\"),
    "counts beside them": "snr_db,block errors,bit errors,bler,ber\n" + rows("{0},90,70,{1},{2}"),
    "an index": ",SNR,BER,BLER,note\n" + rows("3,{0},{2},{1},"),
    "more settings than rows": "n 64\nk 32\nlist 8\nseed 1\nSNR,BER,BLER\n" + rows("{0},{2},{1}"),
    "settings in cells": "n;64\nk;32\nlist;8\nseed;1\nSNR;BER;BLER\n" + rows("{0};{2};{1}"),
    "a code fence": "```csv\nSNR,BER,BLER\n" + rows("{0},{2},{1}") + "```\n",
    "a footer": "SNR;BER;BLER\n" + rows("{0};{2};{1}") + "Source: our lab\n",
}


@pytest.mark.parametrize("name", BOTH_RATES)
def test_each_rate_comes_from_its_own_column(name, read):
    assert only(read(BOTH_RATES[name])) == np.array([SNRS, BLERS])
    assert only(read(BOTH_RATES[name], metric="ber")) == np.array([SNRS, BERS])


@pytest.mark.parametrize("above", ["", "Fig. 3 of our paper\n", "SNR{0}BLER\n", "# SNR{0}FER\n\n"])
def test_every_delimiter_with_every_decimal_mark(above, read):
    delimiters = [",", ", ", ";", " ; ", "\t", "|", " | ", " ", "    "]
    for mark, decimal, quote, end in itertools.product(delimiters, ".,", ("", '"'), ("\n", "\r")):
        if quote or decimal not in mark or decimal == ".":
            cells = [[f"{quote}{one:g}{quote}" for one in point[:2]] for point in POINTS]
            body = "".join(mark.join(row).replace(".", decimal) + end for row in cells)
            assert only(read(above.format(mark) + body)) == np.array([SNRS, BLERS]), body


@pytest.mark.parametrize(
    "name", ["E_b/N_0 (dB)", "EbNo [dB]", "ebno_db", "$E_\\mathrm{b}/N_0$ in dB", "Eb/N₀", "EbN0dB"]
)
def test_eb_n0_is_never_drawn_as_the_snr(name, read):
    assert only(read(f"{name},BLER\n{PLAIN}", x="ebno")) == np.array([SNRS, BLERS])
    with pytest.raises(ValueError, match=r"must be headed SNR.*give --x ebno"):
        read(f"{name},BLER\n{PLAIN}")


@pytest.mark.parametrize("pick", ["", "1,2"])
@pytest.mark.parametrize(
    "text",
    [
        "SNR (linear),BLER\n" + "".join(f"{10 ** (snr / 10)},{p}\n" for snr, p, _ in POINTS),
        "SNR,BLER (%)\n7,75\n8.5,12.5\n10,0.4\n",
        "SNR BLER %\n7 75\n8.5 12.5\n10 0.4\n",
        "SNR,BLER\ndB,%\n7,75\n8.5,12.5\n10,0.4\n",
        "SNR,BLER\n,%\n7,75\n8.5,12.5\n10,0.4\n",
        "SNR;BLER\n7;75,0%\n8,5;12,5%\n10;0,4%\n",
        "SNR,BLER in %\n7,75%\n8.5,12.5%\n10,0.4%\n",
    ],
)
def test_units_are_converted(text, pick, read):
    assert only(read(text, pick)) == np.array([SNRS, BLERS])


@pytest.mark.parametrize(
    "above",
    [
        "SNR,SER",
        "SNR,BER",
        "SNR,uncoded BLER",
        "SNR,log10(BLER)",
        "SNR,1-BLER",
        "SNR,BLER (95% bound)",
        "SNR of the linear receiver (dB),BLER",
        "SNR,BLER (x1e-3)",
        "SNR,block errors",
        "OSNR,BLER",
        "SNR per bit,BLER",
        "x,y",
        "# SNR SER",
        "Symbol error rate of 16-ASK",
        "BLER against Eb/N0",
        "BLER in %",
    ],
)
def test_an_unknown_heading_is_left_to_the_user(above, read):
    with pytest.raises(ValueError, match="FILE:NAME,NAME"):
        read(f"{above}\n{PLAIN}")
    assert only(read(f"{above}\n{PLAIN}", "1,2")) == np.array([SNRS, BLERS])


def test_columns_are_picked_by_heading_or_number_and_may_have_gaps(read):
    text = "Es [dB],Ours,Theirs\n7,0.75,\n8.5,0.125,0.5\n10,0.004,-\n11,n/a,0.25\n"
    assert only(read(text, "Es [dB],2")) == np.array([SNRS, BLERS])
    assert only(read(text, "es,ours")) == np.array([SNRS, BLERS])
    assert only(read(text, "1,Theirs")) == np.array([[8.5, 11], [0.5, 0.25]])


OTHER = "9,0.5\n11,0.25\n"


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (f"SNR,BLER\n{PLAIN}\nunshaped\nSNR,BLER\n{OTHER}", ["1", "unshaped"]),
        (f"ours\nSNR,BLER\n{PLAIN}theirs,\nBLER,SNR\n0.5,9\n0.25,11\n", ["ours", "theirs"]),
        (f"SNR,BLER\n{PLAIN}\n16 QAM\n{OTHER}", ["1", "16 QAM"]),
        (f"# SNR,BLER\n{PLAIN}# SNR,BER,BLER\n9,0.1,0.5\n11,0.1,0.25\n", ["1", "2"]),
        (f"# ours\n{PLAIN}\n\n# theirs\n{OTHER}", ["ours", "theirs"]),
        (f"{PLAIN}\n{OTHER}", ["1", "2"]),
        ("scheme,SNR,BLER\n" + rows("a,{0},{1}") + "b,9,0.5\nb,11,0.25\n", ["a", "b"]),
    ],
)
def test_every_curve_of_a_file_is_drawn(text, labels, read):
    found = read(text)
    assert list(found) == [f"t: {label}" for label in labels]
    assert [one.tolist() for one in found.values()] == [[SNRS, BLERS], [[9, 11], [0.5, 0.25]]]


@pytest.mark.parametrize(
    ("text", "pick", "message"),
    [
        (f"SNR,BLER\n{PLAIN}\nSNR,SER\n{OTHER}", "", "its columns are SNR, SER"),
        (f"SNR,BLER\n{PLAIN}\nSER\n{OTHER}", "", "speaks of 'ser'"),
        (f"SNR,BLER\n{PLAIN}\nSNR;BLER\n9;0.5\n", "", "its columns are SNR;BLER"),
        (f"SNR,BLER\n{PLAIN}8.5,0.3\n", "", "lines 3 and 5 give two error rates for 8.5"),
        (f"SNR,BLER\n{PLAIN}11,0,001\n", "", "line 5 must hold 2 numbers"),
        (f"SNR,BLER\n{PLAIN}11,<1e-5\n", "", "line 5 must hold 2 numbers"),
        (f"SNR,BLER\n{PLAIN}l1,0.001\n", "", "line 5 must hold 2 numbers"),
        (f"SNR,BLER\nl1,0.001\n{PLAIN}", "", "line 2"),
        (f"SNR,BLER\n{PLAIN},0.001\n", "", "line 5 must hold an SNR"),
        (f"SNR,BLER\n{PLAIN}11,1.5\n", "", "from 0 to 1; got 1.5"),
        ("SNR BER FER\n" + rows("{0} {2} {1}") + "11 0.001\n", "1,2", "line 5 must hold 3"),
        ("SNR\tBER\tFER\n" + rows("1\t{0}\t{2}\t{1}"), "", "no header names its 4 columns"),
        ("SNR BLER\n(%)\n" + rows("{0} {1}"), "", "line 2, under the header"),
        ("SNR,BLER,BLER\n" + rows("{0},{1},{2}"), "", "one column must be headed BLER"),
        ("SNR,BLER,BLER\n" + rows("{0},{1},{2}"), "snr,bler", "several columns are headed"),
        (f"SNR,BLER\n{PLAIN}", "snr,fer", "its columns are SNR, BLER; got 'fer'"),
        (f"SNR,BLER\n{PLAIN}", "snr", "FILE:NAME,NAME"),
        (f"about 6,0.9\n{PLAIN}", "", "line 1 must hold 2 numbers"),
        (f"{PLAIN}\n" * 51, "", "more than 50 curves"),
        ("SNR,BLER\n", "", "no row of numbers"),
        ("\n" * 30_000, "", "more than 20000 lines"),
    ],
    ids=lambda value: value[:30],
)
def test_a_doubtful_table_is_refused(text, pick, message, read):
    with pytest.raises(ValueError, match=message):
        read(text, pick)


def aff3ct(modem):
    """The layout of a reference curve. Its last point was cut short, which an x marks."""
    rule = "# ------|------||-----|----|----|-----|-----||---------|------\n"
    return (
        '[metadata]\ncommand=aff3ct -C "X" -K 40 -N 80 -m 7 -M 10\ntitle=X (80,40)\n\n[trace]\n'
        f"# * Modem ------\n#    ** Type     = {modem}\n#    ** Bits per symbol = 2\n#\n"
        f"#  Ratio (SNR) || Errors (BER) and (FER) || Speed\n{rule}"
        "# Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER || SIM_THR | ET/RT\n"
        f"#  (dB) |  (dB) ||     |    |    |     |     ||  (Mb/s) | (hhmmss)\n{rule}"
        + rows("  {0:.2f} | {0:.2f} || 2000 | 90 | 50 | {2:.2e} | {1:.2e} || 1.5 | 00h00'07")[:-1]
        + "  x\n# The end.\n"
    )


def test_the_tables_of_aff3ct(read):
    assert only(read(aff3ct("QAM"))) == np.array([SNRS, BLERS])
    assert only(read(aff3ct("PAM"), x="ebno", metric="ber")) == np.array([SNRS, BERS])
    # Half a code of two bits a real symbol has rate 1, so its SNR is 2 * Eb/N0.
    assert only(read(aff3ct("PAM"))) == np.array([np.add(SNRS, 3.0103), BLERS])


@pytest.mark.parametrize("overwrite", ["\r", "\n"])
def test_the_table_that_sim_ber_prints(overwrite, read):
    counts = " |  120 |  4000 |  75 |  100 |  0.3 |"
    text = (
        "EbNo [dB] |  BER |  BLER |  bit errors |  num bits | block errors |  num blocks "
        f"| runtime [s] |  status\n{'-' * 135}\n"
        + rows(
            f"  {{0}} | 1.0e-01 | 9.0e-01{counts}iter: 0/10{overwrite}"
            f"  {{0}} | {{2:.4e}} | {{1:.4e}}{counts}reached max iterations"
        )
        + "\nSimulation stopped as no error occurred @ EbNo = 10.0 dB.\n\n"
    )
    assert only(read(text, x="ebno")) == np.array([SNRS, BLERS])
    assert only(read(text, "EbNo,BER", metric="ber")) == np.array([SNRS, BERS])


def test_the_command_draws_each_pick_and_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sbps.simulate(helpers.small(), 10, max_blocks=100, out="results.csv")
    (tmp_path / "wide.csv").write_text("x,A,B\n" + rows("{0},{1},{2}"))
    (tmp_path / "two.csv").write_text(f"SNR,BLER\n{PLAIN}\nunshaped\nSNR,BLER\n{OTHER}")
    command = "plot results.csv --no-limits -o a.svg --published two.csv --published wide.csv"
    assert main(command.split()) == 2
    assert main(f"{command}:x,A --published wide.csv:x,B".split()) == 0
    drawn = (tmp_path / "a.svg").read_text()
    assert all(label in drawn for label in ("two: 1", "two: unshaped", "wide:x,A", "wide:x,B"))
