"""The user's own title, labels and ranges for a figure."""

from dataclasses import dataclass

from dsengine.core.errors import InputError
from dsengine.core.saved_types import Number, String
from dsengine.core.units import Unit

LARGEST_LIMIT = 1e12  # of a figure's axis


@dataclass(frozen=True)
class FigureStyle:
    """An empty text or a missing limit keeps the figure's own."""

    title: String = ""
    x_label: String = ""
    y_label: String = ""
    x_min: Number | None = None
    x_max: Number | None = None
    y_min: Number | None = None  # in per cent, as on the axis
    y_max: Number | None = None
    # Of the time axis. None picks one, or under a label or a range is the cohort's own.
    x_unit: Unit | None = None

    @property
    def fixes_time_axis(self) -> bool:
        """A label or a range would be wrong on an axis in another unit."""
        return bool(self.x_label) or (self.x_min, self.x_max) != (None, None)


def check_style(style: FigureStyle) -> None:
    for low, high in (style.x_min, style.x_max), (style.y_min, style.y_max):
        given = [limit for limit in (low, high) if limit is not None]
        if not all(abs(limit) < LARGEST_LIMIT for limit in given) or given != sorted(set(given)):
            raise InputError("A figure's range must run from a lower number to a higher one.")
