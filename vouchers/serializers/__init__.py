from vouchers.serializers.batches import BatchedVoucherSerializer, BatchVoucherSerializer
from vouchers.serializers.exports import (
    BatchVoucherExportSerializer,
    CredentialsSerializer,
    ExportConfigurationSerializer,
)
from vouchers.serializers.layouts import LayoutSerializer
from vouchers.serializers.vouchers import BatchGroupSerializer, VoucherLineSerializer, VoucherSerializer

__all__ = [
    "BatchGroupSerializer",
    "BatchVoucherExportSerializer",
    "BatchVoucherSerializer",
    "BatchedVoucherSerializer",
    "CredentialsSerializer",
    "ExportConfigurationSerializer",
    "LayoutSerializer",
    "VoucherLineSerializer",
    "VoucherSerializer",
]
