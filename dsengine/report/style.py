"""How figures look: the user's choices, and one colour for each estimator everywhere."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FigureStyle:
    """An empty text or a missing limit keeps the figure's own."""

    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_min: float | None = None  # in the cohort's unit
    x_max: float | None = None
    y_min: float | None = None  # in per cent, as on the axis
    y_max: float | None = None


# After Okabe and Ito's colour-blind safe set, moved to a contrast of 3:1 on white and on black.
BLUE, VERMILION, GREEN, PINK = "#1F77C4", "#D55E00", "#009E73", "#C66B9E"
OCHRE, SKY, VIOLET, GREY = "#B58900", "#2F9FD0", "#8F6FD6", "#808080"
PALETTE = (BLUE, VERMILION, GREEN, PINK, OCHRE, VIOLET, SKY, GREY)  # for groups and scenarios
DASHES = ("solid", "dash", "dashdot", "longdash", "longdashdot")

ESTIMATOR_COLOURS = {
    "de-cox": BLUE,
    "de-ln": SKY,
    "dr": VERMILION,
    "km-w": GREEN,
    "km-s": PINK,
    "par": OCHRE,
    "km-c": VIOLET,
    "naive": GREY,
}
# Colour never works alone. Dots are kept for extrapolation.
ESTIMATOR_DASHES = {
    "de-cox": "solid",
    "de-ln": "longdash",
    "dr": "solid",
    "km-w": "dashdot",
    "km-s": "longdashdot",
    "par": "longdash",
    "km-c": "dashdot",
    "naive": "dash",
}


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
