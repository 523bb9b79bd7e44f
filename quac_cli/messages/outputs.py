"""What there is to say of the files that a run wrote."""

from collections.abc import Mapping, Sequence

from quac_cli.messages import SMALLEST_SHOWN_SHARE
from quac_cli.model.message import note, warning
from quac_cli.model.quality import BIT_WORDS


@note("cut-to-bounds")
def cut_to_bounds(lines: int, samples: int, reach_beyond: bool) -> str:
    cut = " The bounds reach beyond the image, and were cut to it." if reach_beyond else ""
    return f"Only the {samples} × {lines} pixels within --bounds were written.{cut}"


@warning("shared-table-replaced")
def shared_table_replaced(table: str, other_image: str) -> str:
    return f"{table} was also the table of {other_image}, and no longer describes that image."


@warning("shared-map-replaced")
def shared_map_replaced(map_file: str, other_table: str) -> str:
    return f"{map_file} was also the map of {other_table}, which can no longer be applied."


@note("quality-shares")
def quality_shares(shares: Mapping[str, float | None]) -> str:
    marked = [f"{_percent(share)} {BIT_WORDS[bit]}" for bit, share in shares.items() if share]
    return f"The quality layer marks these shares of the pixels: {', '.join(marked) or 'no pixel'}."


@note("quality-undecided")
def quality_undecided(bits: Sequence[str]) -> str:
    listed = ", ".join(BIT_WORDS[bit] for bit in bits)
    return f"This image cannot decide some of the layer's bits, which stay 0: {listed}."


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= SMALLEST_SHOWN_SHARE else f"under {SMALLEST_SHOWN_SHARE:.1%}"
