from vouchers.serializers.exports import (
    BatchVoucherExportSerializer,
    CredentialsSerializer,
    ExportConfigurationSerializer,
)

__all__ = ["BatchVoucherExportSerializer", "CredentialsSerializer", "ExportConfigurationSerializer"]
