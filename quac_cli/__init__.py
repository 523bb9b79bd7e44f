"""Surface reflectance from multi- and hyperspectral images, by QUAC.

The names in `__all__` are the public API. Every module of the package is private.
"""

from typing import TYPE_CHECKING

from quac_cli.errors import InputError, OutputError, PoorVerdictError, QuacError, SceneError
from quac_cli.model.version import __version__

if TYPE_CHECKING:
    from quac_cli.api import Comparison, Correction, apply_file, compare, correct, fit, fit_files
else:

    def __getattr__(name: str) -> object:
        """NumPy is imported on first use, so that `quac --version` does without it."""
        if name not in __all__:
            raise AttributeError(f"module 'quac_cli' has no attribute {name!r}")
        from quac_cli import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Comparison",
    "Correction",
    "InputError",
    "OutputError",
    "PoorVerdictError",
    "QuacError",
    "SceneError",
    "__version__",
    "apply_file",
    "compare",
    "correct",
    "fit",
    "fit_files",
]
