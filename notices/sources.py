from core.pulling.sources import Source

SOURCES = [
    Source("templates", "templates"),
    Source("recipients", "notices/recipients"),
    Source("contexts", "notices/contexts"),
    Source("deliveries", "notices/deliveries"),
    # The deliveries come first, so that what the source has sent is not sent again.
    Source("scheduled-notices", "scheduled-notice-storage/scheduled-notices", needs=["deliveries"]),
]
