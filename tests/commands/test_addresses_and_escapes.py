"""What must not reach the terminal: an address's secrets, and control characters. Nothing here is fetched."""

import json

import pytest
from image_files import tiff
from scenes import run

import quac_cli
from quac_cli.errors import InputError
from quac_cli.model.option import BandList, File, FileOrUrl, NameOrFile
from quac_cli.model.paths import as_source
from quac_cli.options import Options, options_of

SIGNED = "http://me:SECRET@127.0.0.1/a.csv?signature=SECRET"
LOCAL_OPTIONS = [
    option
    for option in options_of("correct")
    if isinstance(option.kind, File | NameOrFile | BandList) and not isinstance(option.kind, FileOrUrl)
]


def test_addresses_that_differ_in_their_query_are_two():
    assert len({as_source(f"http://127.0.0.1/a.tif?id={number}") for number in (1, 2, 1)}) == 2


@pytest.mark.parametrize("login", ["", "me@", "me:pass@", "me:p@ss@", "me:pa/ss@", "me:pa#ss@", "me:pa?ss@"])
def test_an_address_is_shown_without_its_login_and_its_query(login):
    assert str(as_source(f" HTTP://{login}127.0.0.1:81/a@2.tif?by=me@home#top")) == "HTTP://127.0.0.1:81/a@2.tif"


@pytest.mark.parametrize("option", LOCAL_OPTIONS, ids=lambda option: option.name)
def test_an_option_for_a_local_file_refuses_an_address(tmp_path, option):
    done = run("correct", tiff(tmp_path), tmp_path / "out.tif", option.flag, SIGNED, "--json")
    assert json.loads(done.stdout)["error_code"] == "input" and "not a URL" in done.stderr
    assert "SECRET" not in done.stdout + done.stderr
    with pytest.raises(InputError, match=r"not a URL such as http://127\.0\.0\.1/a\.csv\. "):
        Options(**{option.name: SIGNED})


@pytest.mark.parametrize(
    "words",
    [
        ("correct", "in.tif", SIGNED),
        ("fit", "in.tif", SIGNED),
        ("apply", "in.tif", SIGNED, "out.tif"),
        ("batch", "in.tif", "--out-dir", SIGNED),
        ("info", "in.tif", SIGNED),
        ("info", "in.tif", "--sun-elevation", SIGNED),
    ],
)
def test_an_address_in_the_wrong_place_keeps_its_secrets(words):
    done = run(*words, "--json")
    assert done.exit_code and "http://127.0.0.1/a.csv" in done.stderr and "SECRET" not in done.stdout + done.stderr


@pytest.mark.parametrize("code", ["\x1b]0;title\x07", "\x9b2J", "\r", "\n", "\N{RIGHT-TO-LEFT OVERRIDE}"])
def test_an_error_holds_no_control_characters(tmp_path, code):
    item = tmp_path / "item.json"
    item.write_text(json.dumps({"assets": {"data": {"href": f"a{code}b.tif"}}}))
    done = run("info", item)
    assert done.exit_code == 1 and "b.tif" in done.stderr and done.stderr.rstrip("\n").isprintable()


def test_a_profile_steers_no_terminal(tmp_path):
    profile = tmp_path / "mine.yaml"
    profile.write_text('name: mine\ndescription: "Camera \\e]0;title\\a"\n')
    done = run("sensors", "show", profile)
    assert done.exit_code == 0 and "title" in done.stdout and done.stdout.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "call",
    [
        lambda: quac_cli.correct("in.tif", SIGNED),
        lambda: quac_cli.fit_files("in.tif", SIGNED),
        lambda: quac_cli.apply_file("in.tif", SIGNED, "out.tif"),
        lambda: quac_cli.Correction.load(SIGNED),
    ],
)
def test_the_api_refuses_an_address_for_a_local_file(call):
    with pytest.raises(InputError, match=r"not a URL such as http://127\.0\.0\.1/a\.csv\. "):
        call()
