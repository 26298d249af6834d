"""Most of a live page is the same at every scan. A macro that depends on its arguments alone need not run again."""

from collections.abc import Callable
from typing import Any

from markupsafe import Markup

MOST_REMEMBERED = 8192
_LONGEST_KEY = 1000

_drawn: dict[str, str] = {}  # text alone, which the garbage collector need not look through


def remembered(macro: Callable[..., str], *sees: object) -> Callable[..., Markup]:
    """For a macro whose arguments are text, numbers, or lists and dicts of them. `sees` is all else that it reads."""
    prefix = repr((macro, sees))

    def draw(*arguments: Any, **keywords: Any) -> Markup:
        key = f"{prefix}{arguments!r}{keywords!r}"  # unlike a hash, this tells markup from text and 1 from True
        html = _drawn.get(key)
        if html is None:
            html = str.__str__(macro(*arguments, **keywords))
            if len(_drawn) >= MOST_REMEMBERED:
                _drawn.clear()
            if len(key) <= _LONGEST_KEY:
                _drawn[key] = html
        return Markup(html)

    return draw
