"""Mortality of a cohort whose dropouts were traced by double sampling."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsengine.api import estimate
    from dsengine.core.errors import InputError
    from dsengine.core.results import Result

__all__ = ["InputError", "Result", "estimate"]
_HOMES = {"InputError": "core.errors", "Result": "core.results", "estimate": "api"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command and the dashboard start at once.
    if name not in _HOMES:
        raise AttributeError(f"module 'dsengine' has no attribute '{name}'")
    return getattr(import_module(f"dsengine.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
