"""One self-contained HTML page about a correction or a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quac_cli.pipeline.compare import Compared
    from quac_cli.pipeline.result import Result


def render_report(result: Result) -> str:
    """The page. Matplotlib is imported only now, so that a run without a report starts quickly."""
    _quieten_matplotlib()
    from quac_cli.report.page import fill_page

    return fill_page(result)


def render_comparison(compared: Compared) -> str:
    _quieten_matplotlib()
    from quac_cli.report.comparison import comparison_page

    return comparison_page(compared)


def _quieten_matplotlib() -> None:
    """Keeps its remarks on its font cache off stderr; a program that has set up logging still gets them."""
    import logging

    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
