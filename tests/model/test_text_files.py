import pytest

from quac_cli.errors import InputError
from quac_cli.text_files import decode, parse_number, read_rows, read_text, safe_cell

TEXT = "größe = 5 µm\nb = 2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding)) == TEXT


def test_one_stray_byte_spoils_no_other_letter():
    assert decode("é ".encode() + "€".encode("cp1252")) == "é €"


def test_unreadable_files_are_named(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 11)
    assert read_text(tmp_path / "big", limit=11) == "x" * 11
    for path, cause in ((tmp_path / "big", "larger"), (tmp_path / "absent", "does not exist"), (tmp_path, "folder")):
        with pytest.raises(InputError, match=cause):
            read_text(path, limit=10)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1650.5,-2\n0.25,3\n",
        "a;b\n1650,5;-2\n0,25;3\n",
        "a;b\n1.650,5;\u22122\n\n;\n0,25;3;\n",
        "a\tb\n1\u00a0650,5\t-2\n0,25\t3\n",
        "# note\n  a   b\n 1650,5  -2\n0,25 3",
        "sep=:\na:b\n1650.5:-2\n0.25:3\n",
        '"a","b"\n"1,650.5", -2\n="0.25",3\n',
        ",,\n,a,b\n,1650.5,-2\n,0.25,3\n",
    ],
)
def test_tables_in_any_dialect(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    titles, *rows = read_rows(tmp_path / "t.csv")
    assert titles == ["a", "b"]
    assert [[parse_number(cell) for cell in row] for row in rows] == [[1650.5, -2], [0.25, 3]]


@pytest.mark.parametrize(
    ("text", "value"), [("1.650;2,5", 1650), ("1,650;2,5", 1.65), ("1,650;2.5", 1650), ("1.650;2.5", 1.65)]
)
def test_the_other_numbers_settle_a_doubtful_mark(tmp_path, text, value):
    (tmp_path / "t.csv").write_text(text)
    assert parse_number(read_rows(tmp_path / "t.csv")[0][0]) == value


def test_a_mark_that_nothing_settles_is_an_error(tmp_path):
    (tmp_path / "t.csv").write_text('"1,650",2\n')
    with pytest.raises(InputError, match="decimals or thousands"):
        read_rows(tmp_path / "t.csv")


@pytest.mark.parametrize("cell", ["", "1_000", "1.2.3", "1,2,3", "12 nm", "--1"])
def test_what_is_not_a_number(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell)


def test_no_cell_is_a_formula():
    cells = ["=A1", "+1", "-x", "@a", " =1", "a;=1", "a-b"]
    assert [safe_cell(cell) for cell in cells] == ["'=A1", "'+1", "'-x", "'@a", "' =1", "a;'=1", "a-b"]
