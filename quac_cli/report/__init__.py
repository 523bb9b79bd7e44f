"""One self-contained HTML page about a correction or a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quac_cli.pipeline.compare import ComparisonResult
    from quac_cli.pipeline.diagnostics import Diagnostics
    from quac_cli.pipeline.record import Record
    from quac_cli.pipeline.result import Result


def render_report(result: Result, diagnostics: Diagnostics, record: Record) -> str:
    """Return the page of a correction. Matplotlib is imported only now, so that other runs start quickly."""
    _quieten_matplotlib()
    from quac_cli.report.page import fill_page

    return fill_page(result, diagnostics, record)


def render_comparison(compared: ComparisonResult, record: Record) -> str:
    """Return the page of a comparison."""
    _quieten_matplotlib()
    from quac_cli.report.comparison import comparison_page

    return comparison_page(compared, record)


def _quieten_matplotlib() -> None:
    """Keep Matplotlib's remarks on its font cache off stderr. A program that has set up logging still gets them."""
    import logging

    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
