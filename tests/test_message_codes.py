"""A message is a code with values."""

import json
import pickle
import re

from message_kinds import PACKAGE, message_kinds
from scenes import LANDSAT, landscape, radiance, run, write_envi

import quac_cli
from quac_cli.messages import estimate, reasons
from quac_cli.model.message import Level, Messages


def test_every_code_is_a_plain_word_and_every_kind_is_used():
    kinds = message_kinds()
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    assert len(kinds) > 100
    assert [one.code for one in kinds if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", one.code)] == []
    assert [one.code for one in kinds if len(re.findall(rf"\b{one.words.__name__}\b", source)) < 2] == []


def test_the_codes_that_the_manual_names_exist():
    manual = (PACKAGE.parent / "docs" / "reference" / "outputs.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`([a-z-]+)`", manual.partition("### Codes")[2].partition("\n## ")[0]))
    assert len(named) > 10 and named <= {one.code for one in message_kinds()}


def test_messages_with_equal_values_differ_by_their_kind():
    assert reasons.cloud(0.3) == reasons.cloud(fraction=0.3) != reasons.snow(0.3)
    assert pickle.loads(pickle.dumps(reasons.cloud(0.3))) == reasons.cloud(0.3)


def test_no_sentence_stands_twice_but_a_note_may_be_a_warning_too():
    note = estimate.dead_columns(2)
    found = Messages([note, estimate.small_sample(9), note, note.at_level(Level.WARNING)]).figures()
    assert (found["note_codes"], found["warning_codes"]) == (("dead-columns",), ("small-sample", "dead-columns"))


def test_every_command_and_the_api_give_a_code_for_each_sentence(tmp_path):
    source = write_envi(tmp_path / "in.hdr", radiance(landscape(LANDSAT), LANDSAT), LANDSAT)
    out, table = tmp_path / "out.hdr", tmp_path / "t.csv"
    for command in (
        ("correct", source, out),
        ("fit", source, table),
        ("apply", source, table, tmp_path / "again.hdr"),
        ("info", source),
        ("compare", out, out),
    ):
        found = json.loads(run(*command, "--resolution", 10, "--json").stdout)
        assert len(found["note_codes"]) == len(found["notes"]) > 0
        assert found["warning_codes"] == ["flag-not-for-this-file"] and "--resolution" in found["warnings"][0]
    for result in (quac_cli.fit_files(source, resolution=10), quac_cli.compare(out, out, resolution=10)):
        assert result.warning_codes == ("flag-not-for-this-file",) and len(result.note_codes) == len(result.notes)
