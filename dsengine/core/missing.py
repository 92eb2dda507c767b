"""The one label for a missing value: of a category, a group, or a covariate's indicator."""

MISSING = "(missing)"


def indicator_name(name: str) -> str:
    return f"{name} {MISSING}"


def is_indicator(name: str) -> bool:
    return name.endswith(indicator_name(""))
