import h5py
import numpy as np
import pytest
from scipy.io import savemat

from sbps_sionna._files import long_table
from sbps_sionna._files.captures import read_pair, read_symbols

RNG = np.random.default_rng(0)
#: Two polarisations each, in eighths, which text and float32 hold exactly.
TX, RX = (RNG.integers(-99, 99, (2, 2, 40, 2)) @ [1, 1j] / 8).astype(np.complex64)


def same(found, expected):
    np.testing.assert_array_equal(found, expected)
    assert found.shape == expected.shape


def cells(*arrays):
    held = np.empty((1, len(arrays)), object)
    for i, array in enumerate(arrays):
        held[0, i] = array
    return held


def save_7_3(path, variables):
    """As MATLAB does: axes reversed, text as 16-bit numbers, and cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            for field, one in value.items():
                put(group.require_group(name), field, one)
            return group[name]
        if isinstance(value, str):
            kind, data = "char", np.array([[ord(letter)] for letter in value], np.uint16)
        elif value.dtype == object:
            store = group.file.require_group("#refs#")
            refs = [[put(store, f"{name}{i}", one).ref] for i, one in enumerate(value.flat)]
            kind, data = "cell", np.array(refs, h5py.ref_dtype)
        else:
            kind, data = "single", np.ascontiguousarray(np.atleast_2d(value).T)
            data = data.view([("real", "f"), ("imag", "f")]) if data.dtype.kind == "c" else data
        group.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


@pytest.fixture(params=[savemat, save_7_3])
def mat(request, tmp_path):
    def save(**variables):
        request.param(tmp_path / "c.mat", variables)
        return tmp_path / "c.mat"

    return save


def test_an_array_comes_as_it_is_stored(mat, tmp_path):
    for array in (TX, TX.T, TX.real, (8 * TX.real.T).astype(np.int16)):
        np.savez(tmp_path / "c.npz", tx=array, rx=RX)
        for path in (mat(tx=array, rx=RX), tmp_path / "c.npz"):
            same(found := read_symbols(path, "sent"), array)
            assert found.dtype == array.dtype


def test_a_cell_array_of_vectors_gives_rows(mat):
    path = mat(tx=cells(*TX), lab={"rx": cells(RX[0, :, None], RX[1, :, None])})
    for found, expected in zip(read_pair(path, path), (TX, RX), strict=True):
        same(found, expected)
    same(read_symbols(f"{path}:tx{{2}}", "sent"), TX[1:])


def test_other_cells_are_named_one_by_one(mat):
    path = mat(rx=cells(RX[0], RX[1, :30], "a note that is long enough"), noise=TX)
    with pytest.raises(ValueError, match=r"it has .*rx\{1\}, rx\{2\}"):
        read_symbols(path, "received")


def test_a_text_variable_is_no_array(mat):
    path = mat(data=RX, rx_note="measured on a Tuesday, with the new laser")
    same(read_symbols(path, "received"), RX)


def test_parts_in_variables_of_their_own(mat):
    path = mat(a=RX[0].real, b=RX[0].imag, c=RX[1].real, d=RX[1].imag, z=RX[1], short=RX[0, :20])
    same(read_symbols(f"{path}:a,b", "received"), RX[:1])
    same(read_symbols(f"{path}:a,b,c,d", "received"), RX)
    for pick in ("a,z", "a,b,c", "z,short"):
        with pytest.raises(ValueError, match="arrays of one shape"):
            read_symbols(f"{path}:{pick}", "received")
    path = mat(txQ=TX[0].imag, txI=TX[0].real, rx_y=RX[1], rx_x=RX[0])
    same(read_symbols(path, "sent"), TX[:1])
    same(read_symbols(path, "received"), RX)


@pytest.mark.parametrize("names", [("rx_raw", "rx_eq"), ("rx1", "rx2")])
def test_variables_that_may_not_belong_together_are_not_joined(names, mat):
    with pytest.raises(ValueError, match="FILE:NAME"):
        read_symbols(mat(**dict(zip(names, RX, strict=True))), "received")


def table(path, header, columns, delimiter=","):
    lines = [delimiter.join(f"{value:g}" for value in row) for row in np.transpose(columns)]
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


PARTS = [RX[0].real, RX[0].imag, RX[1].real, RX[1].imag]


@pytest.mark.parametrize(
    ("header", "columns", "pick"),
    [
        ("XI,XQ,YI,YQ", PARTS, ""),
        ("t,Ix (V),Iy (V),Qx (V),Qy (V)", [np.arange(40) // 2, *PARTS[::2], *PARTS[1::2]], ""),
        ("Re(H),Im(H),Re(V),Im(V)", PARTS, ""),
        ("Q2,I2,Q1,I1", PARTS[::-1], ""),
        ("tx_xi,tx_xq,tx_yi,tx_yq,rx_xi,rx_xq,rx_yi,rx_yq", PARTS[::-1] + PARTS, ""),
        ("rx_y,rx_x", RX[::-1], ""),
        ("", RX, ""),
        ("", PARTS[::-1], ":4,3,2,1"),
        ("ch1,ch2,ch3,ch4", PARTS, ":CH1,CH2,CH3,CH4"),
    ],
)
def test_two_polarisations_in_text(header, columns, pick, tmp_path):
    same(read_symbols(f"{table(tmp_path / 'c.csv', header, columns)}{pick}", "received"), RX)


@pytest.mark.parametrize("header", ["In-phase,Quadrature", "I [mV],Q [mV]", "ch1,ch2", "x,y"])
def test_two_real_columns_are_the_parts(header, tmp_path):
    same(read_symbols(table(tmp_path / "c.csv", header, PARTS[:2]), "received"), RX[0])


@pytest.mark.parametrize(
    ("header", "columns", "delimiter"),
    [
        ("", PARTS, ","),
        ("ch1,ch2,ch3,ch4", PARTS, ","),
        ("XI,XQ,YI", PARTS[:3], ","),
        ("raw,equalised", RX, ","),
        ("the magnitude and the phase", PARTS[:2], " "),
    ],
)
def test_doubtful_columns_are_left_to_the_user(header, columns, delimiter, tmp_path):
    with pytest.raises(ValueError, match="FILE:XI,XQ,YI,YQ"):
        read_symbols(table(tmp_path / "c.csv", header, columns, delimiter), "received")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,5\n-2,25\n0,5\n", [1.5, -2.25, 0.5]),
        ("1,5\n3,-5\n1,1\n", [1 + 5j, 3 - 5j, 1 + 1j]),
        ("I,Q\n1,5\n-3,5\n1,1\n", [1 + 5j, -3 + 5j, 1 + 1j]),
        ("Lauf 3, Kanal A\n1,05\n-2,25\n0,5\n", [1.05, -2.25, 0.5]),
        ("2048,1930\n12,7\n", [2048 + 1930j, 12 + 7j]),
        ("1,5 2\n-3,5 0,25\n", [1.5 + 2j, -3.5 + 0.25j]),
        ("1.5,\n-2,\n", [1.5, -2]),
        ("1.5 + 2i\n-3 - 1e-1i\n", [1.5 + 2j, -3 - 0.1j]),
    ],
)
def test_what_a_comma_or_a_blank_means(text, expected, tmp_path):
    (tmp_path / "c.txt").write_text(text)
    same(read_symbols(tmp_path / "c.txt", "received"), np.array(expected, np.complex64))


def test_digit_groups_are_not_taken_for_decimals(tmp_path):
    (tmp_path / "c.txt").write_text("1,234\t-567\n-88\t-2,100\n3\t-99\n")
    with pytest.raises(ValueError, match="'1,234' may have a decimal mark or a digit group"):
        read_symbols(tmp_path / "c.txt", "received")


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("flaw", ["1,2,3", "1", "1,x", "I,Q", "1,2j"])
def test_a_flaw_far_below_the_first_rows_is_named(flaw, delimiter, tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "_BYTES_AT_ONCE", 500)
    values = np.tile(RX[0], 30)
    path = table(tmp_path / "c.txt", f"I{delimiter}Q", [values.real, values.imag], delimiter)
    text = path.read_text() + "\n# a remark\n\N{MINUS SIGN}1" + f"{delimiter}50%\n"
    path.write_text(text, "utf-8")
    same(read_symbols(path, "received"), np.append(values, -1 + 0.5j))
    path.write_text(text + flaw.replace(",", delimiter), "utf-8")
    with pytest.raises(ValueError, match=r"line 1205 must hold 2 numbers|complex numbers below"):
        read_symbols(path, "received")


@pytest.mark.parametrize("name", ["c.npz", "c.npy", "c.mat"])
def test_a_file_that_was_cut_off_is_named_as_such(name, tmp_path):
    save = {"npz": np.savez, "npy": np.save, "mat": lambda path, x: savemat(path, {"x": x})}
    save[name[2:]](path := tmp_path / name, TX)
    path.write_bytes(path.read_bytes()[:400])
    with pytest.raises(ValueError, match=f"{name}: .* damaged or cut off"):
        read_symbols(path, "sent")
