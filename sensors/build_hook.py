"""Puts the profiles into the wheel prebuilt too, which spares every run parsing them. Hatchling calls it."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Run in a process of its own, from the root, so that no installed quac stands in for the one that is being built.
PREBUILD = """
import pathlib, sys
sys.path.insert(0, ".")
from quac_cli.catalog.profiles import PREBUILT, prebuild
pathlib.Path(sys.argv[1], PREBUILT).write_bytes(prebuild())
"""


class PrebuiltProfiles(BuildHookInterface[Any]):
    """The step of the build that adds the prebuilt profiles."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Write the file to a temporary folder, and have the wheel include it."""
        self._folder = TemporaryDirectory()
        if version == "editable":  # it reads the checkout's own profiles
            return
        subprocess.run([sys.executable, "-B", "-c", PREBUILD, self._folder.name], cwd=self.root, check=True)
        for file in Path(self._folder.name).iterdir():
            build_data["force_include"][str(file)] = f"quac_cli/data/sensors/{file.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the temporary folder."""
        self._folder.cleanup()
