"""Showing every keyword to `help` and to notebooks, which do not expand `Unpack` as editors do."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

Function = TypeVar("Function", bound=Callable[..., Any])


def shows_keywords(keywords: type) -> Callable[[Function], Function]:
    """For a function whose last parameter is `**options: Unpack[keywords]`."""

    def expand(function: Function) -> Function:
        signature = inspect.signature(function)
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
            for name, hint in get_type_hints(keywords).items()
        ]
        own = list(signature.parameters.values())[:-1]
        function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        return function

    return expand
