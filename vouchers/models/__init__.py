from vouchers.models.configurations import Credentials, ExportConfiguration, HostKey
from vouchers.models.exports import BatchVoucherExport

__all__ = ["BatchVoucherExport", "Credentials", "ExportConfiguration", "HostKey"]
