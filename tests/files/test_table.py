# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
from gnuradio.beamshare.errors import BeamshareWarning, InputError
from gnuradio.beamshare.files.table import MAX_BYTES, Column, read_table, write_table

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = (
    Column("id", str),
    Column("x_m", float, -1e4, 1e4),
    Column("count", int, default=7),
)
CLEAN = "id,x_m,count\nCafé,-1234.5,1\nb,0.25,\n"
EXPECTED = {"id": ["Café", "b"], "x_m": [-1234.5, 0.25], "count": [1, 7]}


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, COLUMNS, **options)
    return {name: values.tolist() for name, values in table.columns.items()}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("-", "\N{MINUS SIGN}").rstrip(),
        "sep=;\nid;x_m;count\nCafé;-1234,5;1\nb;0,25;\n",
        "id;x_m;count\nCafé;-1.234,50;1,0\nb;2,5E-01;\n",
        "id;x_m;count\nCafé;-1\N{NO-BREAK SPACE}234,5;1\nb;0,25;\n",
        'id,x_m,count\n"Café","-1234,5","1"\n"b","0,25",""\n',
        'id,x_m,count\nCafé,"-1,234.5",1\nb,.25,\n',
        'Survey of 3 May, id 4\n\n"Count",X (m),ID\n\n1,-1234.5,Café\n,,\n# a remark\n,0.25,b\n',
        ",id,x_m,count\n0,Café,-1234.5,1\n1,b,0.25,\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "line 2: is not UTF-8"),
        (CLEAN.replace("0.25,", "0.25"), "line 3: has too few cells"),
        (
            'id,x_m,count,note\nCafé,-1234.5,1,"two\nlines"\nb,0.25,,\n',
            "ignoring the columns 'note'",
        ),
    ],
)
def test_a_doubtful_table_is_read_with_a_warning(tmp_path, content, warning):
    with pytest.warns(BeamshareWarning, match=warning):
        assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "found no header row; it must name id, x_m"),
        ("id,xm\na,1\n", "line 1: the column x_m is missing .there is 'xm'"),
        ("id,x_m,X_M\na,1,2\n", "two columns named x_m"),
        ("id,x_m\n\na,1\nb,\n", "line 4: x_m is empty"),
        ("id,x_m\na,nan\n", "line 2: x_m must be a number from -10000 to 10000, not 'nan'"),
        ("id,x_m\na,1e5\n", "x_m must be a number from"),
        ("id,x_m\na,1_0\n", "x_m must be a number from"),
        ("id,x_m,count\na,1,1.5\n", "count must be a whole number"),
        ("id,x_m\na,1,5\n", "line 2: has a cell under no column name"),
        ("id;x_m\na;1,5\nb;1.500\n", "line 3: x_m is '1.500', but this file's decimal mark is ','"),
        ('id,x_m\na,"1,500"\n', "decimal mark is '.'"),
        ('id,x_m,count\na,1,"open\nb,2,\n', "line 2: .* is a quote left open"),
        (b"PK\x03\x04...", "is a workbook"),
        (b"id,x_m\na,\x001\n", "binary data"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read(tmp_path, content)


def test_one_decimal_mark_holds_through_a_long_file(tmp_path):
    with pytest.raises(InputError, match=r"line 30003: x_m is '0\.5'"):
        read(tmp_path, "id;x_m\na;1,250\n" + "b;1\n" * 30_000 + "c;0.5\n")


def test_limits_are_enforced(tmp_path):
    with pytest.raises(InputError, match="limit of 1 rows"):
        read(tmp_path, CLEAN, max_rows=1)
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_table(tmp_path / "huge.csv", COLUMNS)
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path, COLUMNS)


def test_written_text_is_no_formula_and_reads_back(tmp_path):
    texts = ["=1+1", "+a", "-a", "@a", "'=a", "'plain", 'a,"b";c', "#1", "007"]
    numbers = np.random.default_rng(0).normal(size=len(texts))
    rows = [(text, number, math.nan) for text, number in zip(texts, numbers, strict=True)]
    write_table(tmp_path / "out.csv", ["id", "x_m", "count"], rows)
    assert not any(line[0] in "=+-@" for line in (tmp_path / "out.csv").read_text().splitlines())
    table = read_table(tmp_path / "out.csv", COLUMNS)
    assert table["id"].tolist() == texts
    assert table["x_m"].tolist() == numbers.tolist()
    assert set(table["count"]) == {7}
