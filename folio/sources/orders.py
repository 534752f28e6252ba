from folio.pull.source import Source

SOURCES = [Source("export-history", "orders-storage/export-history", "orders/export-history")]
