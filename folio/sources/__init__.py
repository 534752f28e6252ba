"""Everything that can be pulled, in a module for each domain."""

from collections.abc import Iterable

from folio.pull.source import Source
from folio.sources import finance, notices, orders, vouchers

SOURCES = {source.name: source for domain in (finance, vouchers, orders, notices) for source in domain.SOURCES}


def in_order(names: Iterable[str]) -> list[Source]:
    """The named sources, each after those that it needs."""
    return list(dict.fromkeys(each for name in names for each in [*in_order(SOURCES[name].needs), SOURCES[name]]))
