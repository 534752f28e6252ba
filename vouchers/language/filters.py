"""The filters that layouts have beside Jinja2's own. None cuts or rounds unless it is asked to."""

import re
import string
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from xml.sax.saxutils import escape

from jinja2 import Undefined
from jinja2.filters import make_attrgetter
from jinja2.runtime import Context
from jinja2.utils import pass_context

from core.loading import formulas
from core.values import dates

from .data import CONTROL
from .faults import LayoutFault, Unfit, check_length, quoted

PRINTF = re.compile(r"%(?:\((?P<name>\w+)\))?(?P<flags>[-0+ ]*)(?P<width>\d*)(?P<places>\.\d+)?(?P<kind>.?)")
WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)[,_]?(?:\.(?P<places>\d+))?")


class Ready(str):
    """Text whose separators, quotes and tags are meant. Anything that changes it gives plain text again."""


def text(value: object) -> str:
    if type(value) is str or isinstance(value, Ready):
        return value
    if isinstance(value, Decimal):
        return f"{value:zf}"
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return ""
    if isinstance(value, str | int | Undefined):
        return str(value)
    raise LayoutFault(f"a {type(value).__name__} cannot be written as it is; loop over it, or name one of its fields")


def fitted(value: str, width: int) -> str:
    check_length(width)
    if len(value) > width:
        raise Unfit(f"{quoted(value)} is wider than its {width} characters")
    return value


def pad(value: object, width: int, side: str = "right", fill: str = " ", cut: bool = False) -> str:
    """`side` is where the filling goes."""
    if side not in ("left", "right"):
        raise LayoutFault("the side of pad must be 'left' or 'right'")
    written = fitted(text(value)[:width] if cut else text(value), width)
    return written.rjust(width, fill) if side == "left" else written.ljust(width, fill)


def money(
    amount: Decimal | int, places: int = 2, width: int = 0, fill: str = "0", mark: str = ".", trim: bool = False
) -> str:
    """`mark=""` leaves the decimals implied. `trim` drops zeros at the end, but for one decimal."""
    check_length(places)
    written = f"{Decimal(text(amount)):z.{places}f}"
    if Decimal(written) != Decimal(text(amount)):
        raise Unfit(f"the amount {text(amount)} has more than {places} decimals")
    whole, _, fraction = written.partition(".")
    written = f"{whole}{mark}{fraction.rstrip('0') or '0' if trim else fraction}" if places else whole
    if not width:
        return written
    return fitted(written, width).zfill(width) if fill == "0" else pad(written, width, "left", fill)


def rounded(number: Decimal | int, precision: int = 0) -> Decimal:
    return Decimal(text(number)).quantize(Decimal(1).scaleb(-precision), ROUND_HALF_UP)


def date(moment: datetime, pattern: str = "%Y-%m-%d") -> str:
    """The pattern `folio` gives the instant as FOLIO's JSON has it."""
    text(moment)  # which raises for a date that the voucher lacks
    return dates.emit(moment) if pattern == "folio" else moment.strftime(re.sub(r"%[-_0^#]*\d+", "%", pattern))


def add_days(moment: datetime, count: int) -> datetime:
    return moment + timedelta(days=count)


def part(value: object, separator: str, number: int, default: str | None = None) -> str:
    """Parts count from 1, or from -1 at the end."""
    parts = text(value).split(separator)
    if 0 < abs(number) <= len(parts):
        return parts[number - 1 if number > 0 else number]
    if default is None:
        raise Unfit(f"{quoted(value)} has no part {number} when it is split at {quoted(separator)}")
    return default


def on_one_line(value: object) -> str:
    if CONTROL.search(written := text(value)):
        raise Unfit(f"{quoted(written)} holds a line break or another control character")
    return written


def quote(value: object) -> Ready:
    return Ready('"{}"'.format(on_one_line(value).replace('"', '""')))


def xml(value: object) -> Ready:
    return Ready(escape(on_one_line(value), {'"': "&quot;", "'": "&apos;"}))


def ascii_only(value: object) -> str:
    """Without accents. What has no plain form stays, and so holds the voucher in a file that is ASCII."""
    plain = text(value).translate(str.maketrans(_PLAIN))
    return "".join(char for char in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(char))


_PLAIN = dict(zip("øØłŁđĐ‘’“”–—", "oOlLdD''\"\"--", strict=True)) | {
    "ß": "ss",
    "æ": "ae",
    "Æ": "AE",
    "œ": "oe",
    "Œ": "OE",
}


def replace(value: object, old: str, new: str, count: int = -1) -> str:
    written = text(value)
    check_length(len(written) + (written.count(old) * len(new)))
    return written.replace(old, new, count)


@pass_context
def join(context: Context, items: Iterable[object], separator: str = "", attribute: str | None = None) -> str:
    """With a separator of the file's own, each item is a field. With any other, the result is one."""
    get = make_attrgetter(context.environment, attribute) if attribute else lambda item: item
    texts = [text(get(item)) for item in items]
    check_length(sum(map(len, texts)) + len(texts) * len(separator))
    guard = context.environment.filters["_guard"]
    if separator and set(separator) <= set(context["_structure"].separators):
        return Ready(separator.join(guard(context, each, False) for each in texts))
    return separator.join(texts)


class Formatter(string.Formatter):
    """`"{:<10}".format(x)` as in Python, but nothing may overflow its width."""

    def get_field(self, name: str, args: object, kwargs: object) -> tuple[object, str]:
        if not name.isalnum() and not name.isidentifier():
            raise LayoutFault("a format may name only its own arguments")
        return super().get_field(name, args, kwargs)  # type: ignore[arg-type]

    def format_field(self, value: object, spec: str) -> str:
        sizes = WIDTH.match(spec)
        assert sizes
        width, places = int(sizes["width"] or 0), int(sizes["places"] or 0)
        check_length(max(width, places))
        if isinstance(value, Decimal) and spec.endswith("f") and sizes["places"]:
            value = rounded(value, places)
        written = format(value if spec and isinstance(value, Decimal | int | datetime) else text(value), spec)
        return fitted(written, width) if width else written


def printf(pattern: str, *args: object, **named: object) -> str:
    """`%s`, `%d` and `%f` without floats, and without overflow."""
    values = iter(args)

    def one(found: re.Match[str]) -> str:
        kind, flags = found["kind"], found["flags"]
        if kind == "%":
            return "%"
        if kind not in ("s", "d", "f"):
            raise LayoutFault("a format may have only %s, %d and %f")
        if (value := named[found["name"]] if found["name"] else next(values, _ABSENT)) is _ABSENT:
            raise LayoutFault("a format has too few values")
        value = text(value) if kind == "s" else int(Decimal(text(value))) if kind == "d" else Decimal(text(value))
        zeros = "0" in flags and "-" not in flags and kind != "s"
        align = "" if zeros else "<" if "-" in flags else ">"
        spec = f"{align}{'+' * ('+' in flags)}{'0' * zeros}{found['width']}{found['places'] or ''}{kind}"
        return Formatter().format_field(value, spec)

    return PRINTF.sub(one, pattern)


_ABSENT = object()
FILTERS: dict[str, Callable[..., object]] = {
    **{each.__name__: each for each in (pad, money, date, add_days, part, quote, xml, replace, join)},
    "ascii": ascii_only,
    "center": lambda value, width: fitted(text(value), width).center(width),
    "defuse": lambda value: formulas.defuse(text(value)),
    "e": xml,
    "escape": xml,
    "format": printf,
    "number": lambda value: Decimal(text(value)),
    "round": rounded,
    "string": text,
}
#: Those of Jinja2's that neither go through a float nor make much out of little.
BUILT_IN = [
    *("abs", "capitalize", "count", "d", "default", "dictsort", "first", "groupby", "int", "items", "last", "length"),
    *("list", "lower", "map", "max", "min", "reject", "rejectattr", "reverse", "select", "selectattr", "sort", "sum"),
    *("title", "trim", "truncate", "unique", "upper"),
]
