"""Print the lowest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path


def lowest_versions() -> list[str]:
    """Return `name==floor` for each package that users install. One without a floor is an error."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
    return [_at_floor(need) for needs in (project["dependencies"], *extras) for need in needs]


def _at_floor(requirement: str) -> str:
    if not (found := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
        raise SystemExit(f"The dependency '{requirement}' in pyproject.toml needs a lowest version, as in name>=1.2.")
    return f"{found[1]}=={found[2]}"


if __name__ == "__main__":
    print("\n".join(lowest_versions()))
