from core.pulling.sources import Source
from vouchers.sources import routes
from vouchers.sources.records import Batches, Configurations, Groups, Lines, Vouchers

SOURCES = [
    Groups("batch-groups", *routes.GROUPS),
    Configurations("export-configurations", *routes.CONFIGURATIONS),
    Vouchers("vouchers", *routes.VOUCHERS, needs=["batch-groups"]),
    Lines("voucher-lines", *routes.LINES, needs=["vouchers"]),
    Batches("batch-vouchers"),
    Source("batch-voucher-exports", *routes.EXPORTS),
]
