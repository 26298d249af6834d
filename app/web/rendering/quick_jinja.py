"""Jinja, without three of its costs that matter when hundreds of rows are drawn each second."""

from collections.abc import Callable, Hashable, MutableMapping
from types import FunctionType, MethodType
from typing import Any

from jinja2 import Environment
from jinja2.runtime import Context, Macro
from markupsafe import Markup

_MOST_REMEMBERED = 2000
_PLAIN = (FunctionType, MethodType)


class _Context(Context):
    def call(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        """Jinja's own looks each function over at every call, which costs as much as a small macro does."""
        if type(function) is Macro:
            arguments = (self.eval_ctx, *arguments)
        elif type(function) not in _PLAIN or hasattr(function, "jinja_pass_arg"):
            return super().call(function, *arguments, **options)
        if options:  # Jinja adds these for functions that take the context
            options.pop("_block_vars", None)
            options.pop("_loop_vars", None)
        return function(*arguments, **options)


class QuickEnvironment(Environment):
    """Set its globals before the first template is loaded."""

    context_class = _Context

    def make_globals(self, own: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Jinja's own is a ChainMap, which is slow to copy, and every drawing copies it."""
        return {**self.globals, **(own or {})}


def _spelling(*arguments: Any, **options: Any) -> str:
    return repr((arguments, options))


def remembering(macro: Callable[..., Markup], key: Callable[..., Hashable] = _spelling) -> Callable[..., Markup]:
    """For a macro whose arguments are plain data, or of whose arguments `key` gives all that it uses."""
    drawn: dict[Hashable, Markup] = {}

    def remembered(*arguments: Any, **options: Any) -> Markup:
        name = key(*arguments, **options)
        if name not in drawn:
            if len(drawn) >= _MOST_REMEMBERED:
                drawn.clear()
            drawn[name] = macro(*arguments, **options)
        return drawn[name]

    return remembered
