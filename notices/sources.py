from core.pulling.sources import Source

SOURCES = [Source("scheduled-notices", "scheduled-notice-storage/scheduled-notices")]
