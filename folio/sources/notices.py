from folio.client import PAGE_SIZE, Pages, Unreadable
from folio.pull.source import Progress, Source
from folio.shapes import identifier, objects


class Templates(Source):
    """FOLIO allows any text as an id. No notice can name a template whose id is not a UUID, so those stay behind."""

    def pages(self, progress: Progress) -> Pages:
        route, query, last = progress.remote.route(self.routes), "cql.allRecords=1", ""
        while page := objects(progress.remote.get(route, query=f"{query} sortBy id", limit=PAGE_SIZE), "templates"):
            ids = [str(record.get("id")).lower() for record in page]
            if ids != sorted(set(ids)) or ids[0] <= last:
                raise Unreadable(f"/{route} does not page in the order of ids, so records could be missed")
            last = ids[-1]
            query = f'id>"{last}" and (cql.allRecords=1)'
            usable = [record for record in page if identifier(record)]
            progress.counts["left out, since their ids are no UUIDs"] += len(page) - len(usable)
            if usable:
                yield usable


class Deliveries(Source):
    complete = False  # the source prunes them


SOURCES = [
    Templates("templates", "templates"),
    Source("recipients", "notices/recipients", "users"),
    Source("contexts", "notices/contexts"),
    Deliveries("deliveries", "notices/deliveries"),
    # The deliveries come first, so that what the source has sent is not sent again.
    Source("scheduled-notices", "scheduled-notice-storage/scheduled-notices", needs=["deliveries"]),
]
