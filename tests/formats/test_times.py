"""Dates and times of acquisition."""

import pytest

from quac_cli.formats.metadata.times import read_moment, write_time


@pytest.mark.parametrize(
    ("text", "date", "time"),
    [
        ("2001-07-15T12:20:00Z", "2001-07-15", "2001-07-15T12:20:00Z"),
        ("2001-07-15 12:20:03.2500000Z", "2001-07-15", "2001-07-15T12:20:03.250000Z"),
        ("20010715T122003", "2001-07-15", "2001-07-15T12:20:03Z"),
        ("2001:07:15 9:05", "2001-07-15", "2001-07-15T09:05:00Z"),
        ("2001/07/15 1:05:00 PM UTC", "2001-07-15", "2001-07-15T13:05:00Z"),
        ("2001-07-15T08:20:00+10:00", "2001-07-14", "2001-07-14T22:20:00Z"),
        ("2001-07-15T08:20:00-0330", "2001-07-15", "2001-07-15T11:50:00Z"),
        ("2001-07-15 08:20:00 EST", "2001-07-15", None),
        ("2001-07-15T25:00:00Z", "2001-07-15", None),
        ("2001-07-15", "2001-07-15", None),
        ("2001-13-15T12:20:00Z", None, None),
        ("11-08-2026 12:20", None, None),
    ],
)
def test_a_moment_is_read_in_utc(text: str, date: str | None, time: str | None) -> None:
    day, moment = read_moment(text)
    assert (day and day.isoformat(), moment and write_time(moment)) == (date, time)
