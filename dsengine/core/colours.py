"""The colours and dashes of figures."""

# After Okabe and Ito's colour-blind safe set, moved to a contrast of 3:1 on white and on black.
BLUE, VERMILION, GREEN, PINK = "#1F77C4", "#D55E00", "#009E73", "#C66B9E"
OCHRE, SKY, VIOLET, GREY = "#B58900", "#2F9FD0", "#8F6FD6", "#808080"
TEAL, PLUM = "#1B8A9E", "#B046A8"
PALETTE = (BLUE, VERMILION, GREEN, PINK, OCHRE, VIOLET, SKY, GREY)  # for groups and scenarios


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


DASHES = ("solid", "dash", "dashdot", "longdash", "longdashdot")
