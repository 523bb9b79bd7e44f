"""The manual tells the truth about the commands."""

import re
import runpy
from pathlib import Path

import click
import pytest
from scenes import run

from quac_cli.commands.main import quac
from quac_cli.errors import InputError
from quac_cli.model.geometry import Geometry
from quac_cli.options import Options

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def commands(group=quac, path=()):
    yield path, group
    if isinstance(group, click.Group):
        context = click.Context(group)
        for name in group.list_commands(context):
            yield from commands(group.get_command(context, name), (*path, name))


@pytest.mark.parametrize("path", [path for path, _ in commands()], ids=" ".join)
def test_every_help_has_an_example(path):
    assert re.search(rf"Examples?:\n\s+quac {' '.join(path)}", run(*path, "--help").stdout)


@pytest.mark.parametrize("name", ["correct", "fit", "apply", "batch", "info"])
def test_help_lists_each_flag_once_under_a_purpose(name):
    shown = run(name, "--help").stdout
    options = [one for one in dict(commands())[name,].params if isinstance(one, click.Option)]
    listed = re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", shown)
    assert sorted(listed) == sorted(["--help", *(next(o for o in one.opts if o[1] == "-") for one in options)])
    assert "\nBands and sensor:\n  --sensor " in shown and "Options:" not in shown


@pytest.mark.parametrize("name", ["sun_elevation", *Geometry._fields])
def test_the_ranges_in_the_help_are_those_that_are_taken(name):
    (option,) = (one for one in dict(commands())["correct",].params if one.name == name)
    _, text = option.get_help_record(click.Context(quac))
    low, high = map(float, re.search(r"(-?\d+)(?: to |<=x<=)(\d+)", text).groups())
    for limit, beyond in ((low, low - 0.5), (high, high + 0.5)):
        assert getattr(Options(**{name: limit}), name) == limit
        with pytest.raises(InputError, match="must be in"):
            Options(**{name: beyond})


def test_the_reference_of_the_flags_is_current_and_whole():
    """`python docs/make_flags.py` rewrites it."""
    text = (ROOT / "docs" / "reference" / "flags.md").read_text(encoding="utf-8")
    assert text == runpy.run_path(str(ROOT / "docs" / "make_flags.py"))["page"]()
    options = [one for _, command in commands() for one in command.params if isinstance(one, click.Option)]
    assert [flag for one in options for flag in one.opts if flag not in text] == []


def test_the_manual_names_no_flag_that_is_not_there():
    known = {flag for _, command in commands() for one in command.params for flag in one.opts}
    named = {flag for page in MANUAL for flag in re.findall(r"`(--[a-z-]+)", page.read_text(encoding="utf-8"))}
    assert len(named) > 20 and named <= known


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)$", linked.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_shell_completes_commands_and_choices(monkeypatch):
    for words, expected in (("quac cor", "correct"), ("quac correct --method p", "published")):
        monkeypatch.setenv("_QUAC_COMPLETE", "bash_complete")
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(len(words.split()) - 1))
        assert run().stdout.split() == [f"plain,{expected}"]
