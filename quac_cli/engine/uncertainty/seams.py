"""The seam of a mosaic whose parts are scaled differently.

A seam is a straight line across the image, at which all channels step by one factor or by one offset. The step is
sharp, and the darkest ground beyond the line keeps it. A shore or a snow line changes the colour, haze comes on slowly,
and the step at a road or a field is soon undone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quac_cli.engine.uncertainty.overview import Overview
from quac_cli.messages import reasons
from quac_cli.model import ranks
from quac_cli.model.arrays import Floats, Indices
from quac_cli.model.findings import Uncertainty

LARGEST_VOTE = 0.2  # of ln(light): a cloud's edge counts no more than a seam's
LEAST_SIGNIFICANCE = 4.5  # deviations: chance gives one of 16,000 lines as much in one scene of ten
LEAST_LIKENESS = 0.6  # of steps that are taken for the same: the smallest over the largest
DARK_QUANTILE = 0.02
BESIDE = np.array([[0, -1], [1, 2]])  # columns from a line's own: the nearest two to its left, and to its right


class Side(NamedTuple):
    """The pixels on one side of a line."""

    border: Floats  # the light (rows, 2, channels) of the two pixels next to the line, the nearer first
    light: Floats  # (channels, pixels)
    reflectance: Floats  # likewise


def seam(picture: Overview) -> Iterator[Uncertainty]:
    """Yield the part of the bound that comes from the graver seam, down the image or across it, if there is one."""
    lines = ((one, _best_line(one)) for one in (picture, picture.transposed()))
    errors = [_error(*_sides(one, line), picture.gain) for one, line in lines if line is not None]
    if any(errors):
        yield Uncertainty(max(errors), reasons.seam())


def _best_line(picture: Overview) -> Indices | None:
    """Find the line, within 45° of a column, at which all channels step most, or None if chance would do as much.

    Return the last column to its left in each row, which may lie outside the picture.
    """
    steps = np.nan_to_num(np.diff(np.log(picture.light), axis=2))
    votes = np.clip(0, steps.min(axis=0), steps.max(axis=0)).clip(-LARGEST_VOTE, LARGEST_VOTE)  # what all share
    height, width = votes.shape
    shifts = np.rint(np.outer(np.arange(-height, height + 1), np.linspace(-0.5, 0.5, height))).astype(np.intp)
    margin = shifts.max()
    shifted = sliding_window_view(np.pad(votes, [(0, 0), (margin, margin)]), width, axis=1)
    along = shifted[np.arange(height), shifts + margin]  # (slopes, rows, lines)
    totals = np.abs(along.sum(axis=1))
    slope, column = np.unravel_index(totals.argmax(), totals.shape)
    is_significant = totals[slope, column] > LEAST_SIGNIFICANCE * np.linalg.norm(along[slope, :, column])
    return column + shifts[slope] if is_significant else None


def _sides(picture: Overview, line: Indices) -> tuple[Side, Side]:
    """Part the pixels that have data into those left of a line, and those right of it."""
    known = np.isfinite(picture.light[0])
    height, width = known.shape
    rows, columns = np.arange(height)[:, None, None], (line[:, None, None] + BESIDE).clip(0, width - 1)
    whole = known[rows, columns].all(axis=(1, 2)) & (line >= 0) & (line < width - 1)
    borders = np.moveaxis(picture.light, 0, -1)[rows, columns][whole]
    is_left = np.arange(width) <= line[:, None]
    left, right = (
        Side(borders[:, side], picture.light[:, pixels], picture.reflectance[:, pixels])
        for side, pixels in enumerate((known & is_left, known & ~is_left))
    )
    return left, right


def _error(left: Side, right: Side, gain: Floats) -> float:
    """Return the error if the smaller side is scaled otherwise than the larger, or 0 if the line is no seam."""
    if not len(left.border):
        return 0.0
    counts = left.light.shape[1], right.light.shape[1]
    darker = min(np.abs(side.reflectance).mean(axis=1).sum() for side in (left, right))
    return float(min(counts) / sum(counts) * (gain @ _added_light(left, right)) / max(darker, 1e-9))


def _added_light(left: Side, right: Side) -> Floats:
    """Return the light in each channel that one offset or one factor adds to a side, or zeros if neither fits."""
    dark_left, dark_right = (float(ranks.quantile(side.light[0], DARK_QUANTILE)) for side in (left, right))
    brighter = (right if dark_right > dark_left else left).light.mean(axis=1)
    if offset := _shared_step(right.border - left.border, dark_right - dark_left):
        return np.full(len(brighter), offset)
    log_factor = _shared_step(np.log(right.border / left.border), np.log(dark_right / dark_left))
    return np.asarray(-np.expm1(-log_factor) * brighter)


def _shared_step(steps: Floats, of_dark_ground: float) -> float:
    """Return the size of the step that all channels, both distances and the dark ground share, or 0 if none.

    `steps` are (rows, distances, channels).
    """
    medians = ranks.quantile(steps, 0.5)
    sizes = np.r_[medians.mean(axis=0), medians.mean(axis=1), of_dark_ground] * np.sign(of_dark_ground)
    is_shared = sizes.min() > LEAST_LIKENESS * sizes.max()
    return max(abs(float(medians.mean())), abs(of_dark_ground)) if is_shared else 0.0
