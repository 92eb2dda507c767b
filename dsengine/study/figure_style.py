"""The user's own title, labels and ranges for a figure."""

from dataclasses import dataclass

from dsengine.core.errors import InputError
from dsengine.core.saved_types import Number, String

LARGEST_LIMIT = 1e12  # of a figure's axis


@dataclass(frozen=True)
class FigureStyle:
    """An empty text or a missing limit keeps the figure's own."""

    title: String = ""
    x_label: String = ""
    y_label: String = ""
    x_min: Number | None = None  # in the cohort's unit
    x_max: Number | None = None
    y_min: Number | None = None  # in per cent, as on the axis
    y_max: Number | None = None


def check_style(style: FigureStyle) -> None:
    for low, high in (style.x_min, style.x_max), (style.y_min, style.y_max):
        given = [limit for limit in (low, high) if limit is not None]
        if not all(abs(limit) < LARGEST_LIMIT for limit in given) or given != sorted(set(given)):
            raise InputError("A figure's range must run from a lower number to a higher one.")
