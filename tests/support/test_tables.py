import gzip
import tarfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pycbc_phenomnonspin import InputError
from pycbc_phenomnonspin._support.tables import read_table
from pycbc_phenomnonspin._support.text import read_text

VALUES = [[10.5, 2.5e-23], [1200.25, -1.5e-24]]


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "10.5 2.5e-23\n1200.25 -1.5e-24",
        "10.5, 2.5e-23\r\n1200.25, -1.5e-24\r\n",
        "10.5\t2.5e-23\r1200.25\t-1.5e-24\r",
        "sep=;\n10,5;2,5E-23;\n;;\n1.200,25;-1,5E-24;\n",
        "10,5 2,5e-23\n1200,25 -1,5e-24\n",
        "10,5\t2.5e-23\n1 200,25\t-1.5e-24\n",
        '"10,5","2,5e-23"\n"1200,25","-1,5e-24"\n',
        '10.5,2.5e-23\n"1,200.25",-1.5e-24\n',
        ",10.5,2.5e-23,\n,1200.25,-1.5e-24,\n",
        "1.05D+01 2.5d-23\n1200.25 \u22121.5D-24\n",
        "% a\n10.5 2.5e-23 # b\n\n// c\n1200.25 -1.5e-24\nEnd of data\n",
        "2019 run, 4 km\nf h\n10.5 2.5e-23\nf h\n1200.25 -1.5e-24\n",
        "# 10.5 2.5e-23\n10.5 2.5e-23\n1200.25 -1.5e-24\n",
        "2.5 km arms\n10.5 2.5e-23\n1200.25 -1.5e-24\n",
        "f,h,note\n10.5,2.5e-23,checked\n1200.25,-1.5e-24,\n",
        "| f | h |\n|---|---|\n| 10.5 | 2.5e-23 |\n| 1200.25 | -1.5e-24 |\n",
    ],
)
def test_dialects_read_like_a_clean_file(read, text):
    assert read(text).values.tolist() == VALUES


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings(read, encoding, pack):
    text = "# fréquence\r\n10.5 2.5e-23\r\n1200.25 -1.5e-24\r\n"
    table = read(pack(text.encode(encoding)))
    assert table.values.tolist() == VALUES
    assert table.comments == ("fréquence",)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("#1:time\t2:real\t3:imag", ("1:time", "2:real", "3:imag")),
        ("# t/M  Re(r h/M)  Im(r h/M)", ("t/M", "Re(r h/M)", "Im(r h/M)")),
        ("f (Hz) H1 [1/Hz] L1", ("f (Hz)", "H1 [1/Hz]", "L1")),
        (",f,psd", ("", "f", "psd")),
        ("# mass_ratio = 2", ()),
        ("A title of five words", ()),
    ],
)
def test_headers(read, header, columns):
    assert read(f"{header}\n1 2 3\n").columns == columns


@pytest.mark.parametrize(
    ("text", "columns", "empty"),
    [
        ("a,b,c\n1,,3\n", ("a", "c"), ("b",)),
        ("a;b;c\n1;3\n", ("a", "b"), ("c",)),
        (",a,b\n1,3,\n", ("", "a"), ("b",)),
        ("a\t\tb\n1\t3\n", ("a", "b"), ()),
    ],
)
def test_names_stay_with_their_columns_beside_empty_ones(read, text, columns, empty):
    table = read(text)
    assert (table.values.tolist(), table.columns) == ([[1, 3]], columns)
    assert table.empty_columns == empty


def test_line_numbers_and_values_that_are_not_finite(read):
    table = read("# a\n1 nan\n\n2 -inf\n")
    np.testing.assert_array_equal(table.values, [[1, np.nan], [2, -np.inf]])
    assert table.line_numbers.tolist() == [2, 4]


@pytest.mark.parametrize("last", ["4", "4 1.2", "4 1.25e", "4 1.25e-", "4 1.25e-2"])
def test_a_cut_off_last_row_is_refused(read, last):
    with pytest.raises(InputError, match=r"line 4.*truncated"):
        read(f"1 1.50e-23\n2 1.40e-23\n3 1.30e-23\n{last}")


def test_a_short_last_number_is_cut_only_in_a_fixed_format(read):
    with pytest.raises(InputError, match="truncated"):
        read("1 0.1230\n2 0.2345\n3 0.34")
    assert read("1 0.1231\n2 0.2345\n3 0.34").values[-1, 1] == 0.34
    assert read("1 8e-05\n2 9e-05\n3 0.0001").values[-1, 1] == 1e-4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3 x4\n5 6\n", "line 2: 'x4' is not a number"),
        ("1,2\n3,\n5,6\n", "line 2.*has 1 value"),
        ("f,h\nn/a,2.5\n5,6\n", "line 2.*neither a header"),
        ("f,h\n#N/A,2.5\n5,6\n", "line 2.*neither a header"),
        ("1,000\t2\n2,000\t3\n", "decimals or thousands"),
        ("1,2,\n3,,4\n", "line 2.*other columns empty"),
        ("f h\n", "no row of numbers"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\1", "is HDF5, not text"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        ("\n<!DOCTYPE html>\n<body>\n404\n</body>", "a web page"),
        (gzip.compress(tarfile.TarInfo("run").tobuf(), mtime=0), "an archive; unpack"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "binary"),
        # The bytes become the test's name, which must not change with the clock.
        (gzip.compress(b"1 2\n" * 100, mtime=0)[:-9], "truncated gzip"),
        (b"", "empty"),
    ],
)
def test_bad_files_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_size_limit(read, pack):
    with pytest.raises(InputError, match="over the limit"):
        read(pack(b"1 2\n" * 1000), max_bytes=500)


def test_read_text_drops_the_mark_and_unifies_line_ends(tmp_path):
    (tmp_path / "a").write_bytes("a\r\nb\rc\n".encode("utf-16"))
    assert read_text(tmp_path / "a") == "a\nb\nc\n"


@given(
    values=arrays(float, st.tuples(st.integers(1, 6), st.integers(2, 4))),
    dialect=st.sampled_from([" .", ",.", "\t.", ";.", ";,", "\t,", " ,"]),
)
def test_any_table_survives_a_round_trip(tmp_path_factory, values, dialect):
    separator, mark = dialect
    rows = [separator.join(f"{x:.17e}".replace(".", mark) for x in r) for r in values]
    path = tmp_path_factory.mktemp("table") / "table.txt"
    path.write_text("\n".join(rows) + "\n")
    np.testing.assert_array_equal(read_table(path).values, values)


@given(st.text("0123456789.,;e-+ \t\n\n\"#|'naif", min_size=1, max_size=40))
def test_any_text_gives_a_table_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("table") / "table.txt"
    path.write_text(text)
    try:
        table = read_table(path)
    except InputError as error:
        assert "table.txt" in str(error)
    else:
        assert table.values.shape[0] == len(table.line_numbers) > 0
