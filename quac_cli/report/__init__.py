"""One self-contained HTML page about a correction."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quac_cli.pipeline.result import Result


def render_report(result: Result) -> str:
    """The page. Matplotlib is imported only now, so that a run without a report starts quickly."""
    import logging

    # Keeps matplotlib's remarks on its font cache off stderr; a program that has set up logging still gets them.
    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
    from quac_cli.report.page import fill_page

    return fill_page(result)
