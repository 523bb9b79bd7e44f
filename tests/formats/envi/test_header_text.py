import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from image_files import envi, meta_of

from quac_cli.errors import InputError
from quac_cli.formats.metadata.envi_header import braced, format_header, items, numbers, parse_header
from quac_cli.formats.metadata.output_keys import decode_provenance, encode_provenance
from quac_cli.text_files import decode

KEYS = st.from_regex(r"[a-z]{1,8}( [a-z]{1,8})?", fullmatch=True)
WORDS = st.lists(st.text("aZ09.():µé-", min_size=1), min_size=1, max_size=3).map(" ".join)


def written_and_parsed(entries):
    return parse_header(decode(format_header(entries).encode()), "test")


@given(st.dictionaries(KEYS, st.one_of(WORDS, st.lists(WORDS, max_size=30)), max_size=5))
def test_write_then_parse_is_the_identity(entries):
    header = written_and_parsed({key: v if isinstance(v, str) else braced(v) for key, v in entries.items()})
    assert {key: v if isinstance(entries[key], str) else items(v) for key, v in header.items()} == entries


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=300))
def test_numbers_come_back_exactly(values):
    header = written_and_parsed({"wavelength": braced(map(repr, values))})
    assert numbers(header["wavelength"], len(values)) == values


@given(st.lists(st.text(st.sampled_from("{},=;\n\r\x85\u2028 a")) | st.text(), min_size=1))
def test_no_name_can_break_a_header(names):
    header = written_and_parsed({"band names": braced(names), "after": "1"})
    assert list(header) == ["band names", "after"]
    assert len(items(header["band names"])) == len(names)


@given(st.text(st.sampled_from("{}=%41\n\t é\udc80")) | st.text())
def test_provenance_holds_any_text(text):
    header = written_and_parsed(encode_provenance({"quac input": text}) | {"after": "1"})
    assert (decode_provenance(header), header["after"]) == ({"quac input": text}, "1")


@given(st.binary() | st.text(st.sampled_from("{}=;\n a")).map(lambda text: b"ENVI\n" + text.encode()))
def test_any_bytes_give_a_header_or_our_error(data):
    try:
        header = parse_header(decode(data), "junk.hdr")
    except InputError as error:
        assert "junk.hdr" in str(error)
    else:
        assert all("\n" not in key and key == key.lower() for key in header)


READ_KEYS = (
    *("samples", "bands", "data type", "header offset", "wavelength", "wavelength units", "fwhm", "bbl", "band names"),
    *("data gain values", "data offset values", "data ignore value", "reflectance scale factor", "data units"),
    *("map info", "geo points", "rpc info", "pixel size", "sun elevation", "acquisition time", "file compression"),
)
TOKENS = st.sampled_from(["0", "1", "-1", "0.5", "500", "1e308", "1e-320", "nan", "inf", "", "x", "wavenumber", "9 nm"])


@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(READ_KEYS), st.lists(TOKENS, max_size=8) | st.tuples(TOKENS, TOKENS, TOKENS)))
def test_any_values_give_a_cube_or_our_error(tmp_path_factory, entries):
    extra = "\n".join(f"{key} = {{{', '.join(value)}}}" for key, value in entries.items())
    try:
        assert meta_of(envi(tmp_path_factory.getbasetemp(), extra)).count == 3
    except InputError as error:
        assert "in." in str(error)


def test_what_real_writers_do():
    text = (
        "ENVI\n; a = {comment\nDescription = {a = 1\n {nested}\n}\nHeader_Offset=3\nempty =\n"
        "list =\n{ 1\n, 2,\n; 9,\n3, }\n{x start = 2}\nstray = {a { b}\nlast = a=b"
    )
    header = parse_header(text, "test")
    assert numbers(header.pop("list")) == [1, 2, 3]
    assert header == {
        "description": "a = 1\n{nested}",
        "header offset": "3",
        "empty": "",
        "stray": "a { b",
        "last": "a=b",
    }


@pytest.mark.parametrize("text", ["400.5, 410.25", "400.5 410.25", "400,5; 410,25", "400,5, 410,25", "400.5,410.25,"])
def test_number_lists(text):
    assert numbers(text, 2) == [400.5, 410.25]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("ENVI\nfwhm = {1, 2", "never closed"), ("NROWS 5", "not an ENVI"), ("ENVI\nlines = 1\nlines = 2", "twice")],
)
def test_broken_headers(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_header(text, "test")
