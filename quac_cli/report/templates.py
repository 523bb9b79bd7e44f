"""Fills the pages' templates."""

import re
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from quac_cli.model.version import __version__

# A flag with its value, where that is one to paste or a choice.
VALUE = r"(?: (?:dn|variable|correct|refined|generic)\b| \S+(?= --|$)(?<![.,])(?<! or)(?<! and))?"
FLAG = re.compile(rf"(?<!\S)(--[a-z]+(?:-[a-z]+){{0,2}}\b{VALUE})")


def filled(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FunctionLoader(_resource),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(percent=_percent, split_at_flags=FLAG.split)
    return environment.get_template(template).render(version=__version__, style=_resource("page.css"), **values)


def _resource(name: str) -> str:
    return files("quac_cli.report").joinpath(name).read_text(encoding="utf-8")


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
