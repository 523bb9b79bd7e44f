"""Which row of a list belongs to which band of the image, where the rows have band numbers or names.

Throughout, `columns` are the list's columns of labels, the most telling first, and `names` are the image's band names.
An order is the row for each of the image's bands in turn.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from quac_cli.catalog.band_names import COMMON_NAMES_NM, common_name
from quac_cli.messages.lists import rows_sorted
from quac_cli.model.message import Message

Labels = Sequence[str]  # one for each row
BandNumber = tuple[int, str]  # Sentinel-2's 8A is (8, "a")

SHORTEST_NM = 300  # a smaller number is no wavelength in nm

_BARE_NUMBER = r"(\d{1,5})(?:\.0*)?(a?)"
_NUMBERED = r"(?<![a-z0-9])(?:b|band[ae]?|ch|channel|kanal|layer)[ _.#-]?(\d{1,5})(a?)(?![a-z0-9])"
_LABEL_TITLE = (
    r"((band[ae]?s?|channels?|chan|ch|kanal|layer|common) ?)?(n[or]?|num|number|nummer|id|idx|index|name|label|#)?"
)


def band_order(
    columns: Sequence[Labels], names: Sequence[str] | None, centres: Sequence[float] = ()
) -> list[int] | None:
    """Return the rows in the order of the image's bands; None if the labels tell no order.

    The rows' `centres` tell which of them an image calls red or nir. Raises ValueError where the labels contradict
    each other or the image.
    """
    if order := _order_by_image(columns, names, centres):
        return order
    order = next(filter(None, map(_order_by_numbers, columns)), None)
    for labels in columns:
        _check_against_image([labels[row] for row in order] if order else labels, names)
    return order


def order_warnings(
    file: str, columns: Sequence[Labels], names: Sequence[str] | None, centres: Sequence[float] = ()
) -> list[Message]:
    """Return a warning if only a sensor's band numbers moved the rows: the image may be stacked as listed."""
    order = band_order(columns, names, centres)
    if not order or order == sorted(order) or _order_by_image(columns, names, centres):
        return []
    if any(counts_rows(labels) and _order_by_numbers(labels) == order for labels in columns):
        return []
    return [rows_sorted(file)]


def order_by_names(columns: Sequence[Labels], names: Sequence[str] | None) -> list[int] | None:
    """Return the order from labels that name the image's own bands. Rows for bands that it lacks are left out."""
    if not names or _only_count(names):
        return None
    wanted = [_key(name) for name in names]
    for labels in columns:
        rows = {_key(label): row for row, label in enumerate(labels)}
        order = [rows[key] for key in wanted if key in rows]
        are_distinct = len(rows) == len(labels) and len(set(order)) == len(order)
        if are_distinct and len(order) == min(len(labels), len(wanted)) and not counts_rows(labels):
            return order
    return None


def counts_rows(labels: Labels) -> bool:
    """Tell whether the labels are bare numbers from 0 or 1 without a gap, which count the file's bands."""
    found = [re.fullmatch(_BARE_NUMBER, label.strip()) for label in labels]
    numbers = sorted(int(number[1]) for number in found if number)
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def titled_labels(titles: Sequence[str], columns: Sequence[Labels]) -> list[Labels]:
    """Return the columns that are titled as the bands' numbers or names, those with `band` in the title first."""
    words = [" ".join(re.findall(r"[a-z]+|#", title.lower())) for title in titles]
    found = [column for column, title in enumerate(words) if title and re.fullmatch(_LABEL_TITLE, title)]
    return [columns[column] for column in sorted(found, key=lambda column: "band" not in words[column])]


def label_number(label: str) -> BandNumber | None:
    """Return the band number in a label such as 4, B04, Band 8A or SR_B4.

    The last counts where there are several, as in `Layer (Band 1:x_B4.TIF)`.
    """
    text = label.strip().lower()
    bare = re.fullmatch(_BARE_NUMBER, text)
    found = [bare.groups()] if bare else re.findall(_NUMBERED, text)
    if not found:
        return None
    number, letter = found[-1]
    return int(number), letter


def _order_by_image(
    columns: Sequence[Labels], names: Sequence[str] | None, centres: Sequence[float]
) -> list[int] | None:
    """Return the order that the image's band names give: by the labels, or else by the rows' colours."""
    has_sensors_numbers = any(map(_are_sensors_numbers, columns))
    if order := order_by_names(columns, names):
        return order
    return _order_by_colours(centres, names) if has_sensors_numbers and names else None


def _are_sensors_numbers(labels: Labels) -> bool:
    """Tell whether each label has a band number of its own, and these do more than count the rows."""
    numbers = set(filter(None, map(label_number, labels)))
    return len(numbers) == len(labels) and bool(_order_by_numbers(labels)) and not counts_rows(labels)


def _order_by_colours(centres: Sequence[float], names: Sequence[str]) -> list[int] | None:
    """Choose for each common name, such as red, the row with the most typical centre."""
    centres_nm = [centre if centre >= SHORTEST_NM else 1000 * centre for centre in centres]
    order = []
    for name in map(common_name, names):
        if name not in COMMON_NAMES_NM:
            return None
        low, typical, high = COMMON_NAMES_NM[name]
        fitting = [(abs(nm - typical), row) for row, nm in enumerate(centres_nm) if low < nm <= high]
        if not fitting:
            return None
        order.append(min(fitting)[1])
    return order if len(set(order)) == len(order) else None


def _order_by_numbers(labels: Labels) -> list[int] | None:
    """Sort the rows by their band numbers; None if the labels have none to sort by. Raises ValueError."""
    numbers = [number for label in labels if (number := label_number(label))]
    if 2 * len(numbers) <= len(labels):
        return None
    if min(numbers)[0] >= SHORTEST_NM:  # cameras call their bands 475 or B560, which tells no place in the file
        return None
    if len(numbers) < len(labels):
        if numbers == sorted(numbers):
            return None
        odd = next(label for label in labels if not label_number(label))
        raise ValueError(f"its bands are not listed in the order of their numbers, and {odd[:40]!r} has no number")
    (repeated, letter), times = Counter(numbers).most_common(1)[0]
    if times == 1:
        return sorted(range(len(numbers)), key=numbers.__getitem__)
    if len(set(labels)) == len(labels) or _restart([whole for whole, _ in numbers]):
        return None
    how_often = "twice" if times == 2 else f"{times} times"
    raise ValueError(f"band {repeated}{letter.upper()} is listed {how_often}")


def _restart(numbers: list[int]) -> bool:
    """Tell whether each detector counts its own bands, as in 1, 2, 3, 1, 2."""
    first = numbers[0]
    return numbers[-1] != first and all(now == last + 1 or now == first != last for last, now in pairwise(numbers))


def _check_against_image(labels: Labels, names: Sequence[str] | None) -> None:
    """Raise ValueError if labels that match only some of the image's names would put those bands in other places."""
    if not names or len(names) != len(labels) or _only_count(names) or counts_rows(labels):
        return
    if _only_count(labels) and labels[0].lower().startswith("band"):
        return
    keys = [_key(name) for name in names]
    known = set(keys)
    for band, label in enumerate(labels):
        if (key := _key(label)) in known and key != keys[band]:
            raise ValueError(
                f"its band names match only some of the image's, and {label[:40]!r} would be band {band + 1}, "
                f"which the image calls {names[band][:40]!r}"
            )


def _key(label: str) -> BandNumber | str:
    """Reduce a label or a name to what it is compared by: its band number, or else its letters and digits."""
    return label_number(label) or re.sub(r"[\W_]|band", "", label.casefold())


def _only_count(names: Sequence[str]) -> bool:
    """Tell whether the names are Band 1, Band 2 and so on, which programs write for any bands at all."""
    return all(label_number(name) == (number, "") for number, name in enumerate(names, 1))
