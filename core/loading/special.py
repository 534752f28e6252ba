"""A file that is read by the loader's rules but holds no records, such as a report. Apps list theirs in `reports`."""

from collections.abc import Callable
from typing import NamedTuple

from core.contributions import contributed
from core.loading.rows import Row
from core.wire.objects import ObjectSerializer


class Loaded(NamedTuple):
    summary: str
    #: Rows and files that could not be read.
    faulty: list[Row]


class SpecialLoad(NamedTuple):
    columns: ObjectSerializer
    #: Takes the rows, a function for remarks, `dry_run` and `skip_invalid`.
    apply: Callable[..., Loaded]


def special_loads() -> dict[str, SpecialLoad]:
    return {name: load for module in contributed("reports") for name, load in module.LOADS.items()}
