"""From a profile's text to nested lists and dictionaries of text."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from quac_cli.errors import InputError


def parse_yaml(text: str, path: Path, same_key: Callable[[str], str], shipped: bool) -> object:
    """Keys that `same_key` makes equal count as repeated."""

    class TextLoader(yaml.BaseLoader):
        """Every scalar stays text, so no tag runs code and a band called `no` or `010` keeps its name."""

        def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
            _check_keys(node, same_key)
            return super().construct_mapping(node, deep)

    # The C parser is ten times as fast, but cannot report a repeated key or survive endless nesting.
    loader = getattr(yaml, "CBaseLoader", TextLoader) if shipped else TextLoader
    try:
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not a YAML sensor profile.") from None


def _check_keys(node: yaml.MappingNode, same_key: Callable[[str], str]) -> None:
    seen = set()
    for key, _ in node.value:
        if isinstance(key.value, str):
            if same_key(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(same_key(key.value))
