"""What `folio.sources` declares for each resource, and how a pull reports on it."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import ClassVar
from uuid import UUID

from core.wire.serializers import resources
from folio.client import Pages, Remote
from folio.pull.merging import Change
from folio.shapes import WireRecord


class Progress:
    """One resource's part of a pull: where it reads, and what it has to say."""

    def __init__(self, name: str, remote: Remote, out: Callable[[str], None], err: Callable[[str], None]) -> None:
        self.name, self.remote, self._out, self._err = name, remote, out, err
        self.counts: Counter[str] = Counter()
        self.failed = False
        self._said: set[str] = set()

    def say(self, line: str) -> None:
        self._out(f"{self.name}: {line}")

    def fail(self, line: str) -> None:
        """The pull goes on, and ends with a non-zero status."""
        self.failed = True
        self._err(f"{self.name}: {line}")

    def once(self, tell: Callable[[str], None], line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            tell(line)


class Source:
    """A resource, the routes to try for it in turn, and the resources that must be pulled before it."""

    #: Records that every installation starts with, so that having them is no edit.
    installed: ClassVar[Sequence[WireRecord]] = ()
    #: Whether `pages` yields all that the source has.
    complete = True

    def __init__(self, name: str, *routes: str, needs: Sequence[str] = ()) -> None:
        self.name, self.routes, self.needs = name, routes, needs
        self.resource = resources()[name]

    def pages(self, progress: Progress) -> Pages:
        """Records in Octavo's wire form, in the order of their ids."""
        return progress.remote.pages(self.routes)

    def review(self, changes: list[Change], progress: Progress) -> None:
        """A chance to `keep` what must not be written. The stored records are locked."""

    def settle(self, ids: list[UUID], progress: Progress) -> None:
        """Runs in the transaction that wrote a page, for all its ids: also unchanged, invalid and deleted ones."""
