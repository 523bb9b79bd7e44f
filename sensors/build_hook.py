"""Puts the profiles into the wheel as JSON too, which loads far faster than YAML. Hatchling calls it."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ParsedProfiles(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = TemporaryDirectory()
        if version == "editable":  # it reads the checkout's own profiles
            return
        texts = [path.read_text("utf-8") for path in sorted(Path(self.root, "sensors").glob("*.yaml"))]
        parsed = Path(self._folder.name, "parsed.json")
        parsed.write_text(json.dumps({text: yaml.load(text, yaml.BaseLoader) for text in texts}))
        build_data["force_include"][str(parsed)] = "quac_cli/data/sensors/parsed.json"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
