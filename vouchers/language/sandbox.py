"""What a template may do. Jinja2's sandbox keeps it from Python's insides; this adds limits on size and time."""

from collections.abc import Callable, Sized
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from jinja2 import StrictUndefined, Template, TemplateSyntaxError
from jinja2.runtime import Context, Macro
from jinja2.sandbox import ImmutableSandboxedEnvironment

from . import filters, guarding
from .data import Fields
from .faults import LayoutFault, check_length
from .guarding import Structure

LONGEST_TEMPLATE = 200_000
#: Python's own go past their width without a word, or without a limit.
TEXT_METHODS: dict[str, Callable[..., object]] = {
    "ljust": lambda text, width, fill=" ": filters.pad(text, width, "right", fill),
    "rjust": lambda text, width, fill=" ": filters.pad(text, width, "left", fill),
    "center": lambda text, width, fill=" ": filters.fitted(text, width).center(width, fill),
    "zfill": lambda text, width: filters.fitted(text, width).zfill(width),
    "replace": filters.replace,
}
NOT_OFFERED = {"expandtabs", "translate", "format_map", "to_bytes", "encode", "as_integer_ratio", "__format__"}


class Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset({"+", "*", "/", "%", "**"})

    def getattr(self, obj: object, attribute: str) -> object:
        if type(obj) is Fields and attribute in obj:  # by far the most common case, and much quicker
            return obj[attribute]
        return super().getattr(obj, attribute)

    def is_safe_attribute(self, obj: object, attr: str, value: object) -> bool:
        return attr not in NOT_OFFERED and super().is_safe_attribute(obj, attr, value)

    def wrap_str_format(self, value: object) -> Callable[..., str] | None:
        if isinstance(pattern := getattr(value, "__self__", None), str) and getattr(value, "__name__", "") == "format":
            return lambda *args, **kwargs: filters.Formatter().vformat(pattern, args, kwargs)
        return None

    def call(__self, __context: Context, __obj: object, *args: object, **kwargs: object) -> object:
        __context.parent["_allowance"].spend(1)
        owner, name = getattr(__obj, "__self__", None), getattr(__obj, "__name__", "")
        if isinstance(owner, str) and name in TEXT_METHODS:
            return TEXT_METHODS[name](owner, *args)
        if isinstance(owner, str) and name == "join":
            return filters.join(__context, args[0], owner)  # type: ignore[arg-type]
        if isinstance(owner, datetime) and name == "strftime":
            return filters.date(owner, str(args[0]))
        result = super().call(__context, __obj, *args, **kwargs)
        return filters.Ready(result) if isinstance(__obj, Macro) else result  # its values have been guarded

    def call_binop(self, context: Context, operator: str, left: object, right: object) -> object:
        if operator == "%" and isinstance(left, str):
            named = right if isinstance(right, dict) else {}
            return filters.printf(left, *(right if isinstance(right, tuple) else [right]), **named)
        if operator in ("/", "**") and isinstance(left, int):
            left = Decimal(left)  # never a float, and never a number without end
        for items, times in (left, right), (right, left):
            if operator == "*" and isinstance(items, Sized) and isinstance(times, int):
                check_length(len(items) * times)
        result = super().call_binop(context, operator, left, right)
        check_length(
            len(result) if isinstance(result, Sized) else 1000 * result.bit_length() if isinstance(result, int) else 0
        )
        return result


_sandbox = Sandbox(undefined=StrictUndefined, keep_trailing_newline=True, optimized=False)
_sandbox.filters = {name: _sandbox.filters[name] for name in filters.BUILT_IN} | filters.FILTERS | guarding.FILTERS
_sandbox.globals = {name: _sandbox.globals[name] for name in ("range", "dict", "namespace")}


class Compiled(NamedTuple):
    template: Template
    structure: Structure


@lru_cache(maxsize=64)
def compiled(source: str, separator: str | None = None) -> Compiled:
    """Raises `LayoutFault`, with the line."""
    if len(source) > LONGEST_TEMPLATE:
        raise LayoutFault(f"must have at most {LONGEST_TEMPLATE:,} characters")
    try:
        tree = _sandbox.parse(source)
        structure = Structure.of(tree, separator)
        tree = guarding.Guarding(structure).visit(tree).set_lineno(1).set_environment(_sandbox)
        return Compiled(_sandbox.from_string(tree), structure)
    except TemplateSyntaxError as error:
        raise LayoutFault(f"line {error.lineno}: {error.message}") from None
    except (RecursionError, SyntaxError, ValueError):
        raise LayoutFault("is nested too deeply, or has too long a number") from None
