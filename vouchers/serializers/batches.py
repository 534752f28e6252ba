from core.wire.serializers import ObjectSerializer, Parts, RecordSerializer
from vouchers import models
from vouchers.serializers.vouchers import CONTENTS, AddressSerializer, AdjustmentSerializer, FundDistributionSerializer


class BatchedLineSerializer(ObjectSerializer):
    class Meta:
        model = models.BatchedVoucherLine
        fields = required = ["amount", "fundCodes", "externalAccountNumber"]


class BatchedDistributionSerializer(ObjectSerializer):
    class Meta(FundDistributionSerializer.Meta):
        model = models.BatchedAdjustmentDistribution


class BatchedAdjustmentSerializer(ObjectSerializer):
    fundDistributions = Parts(BatchedDistributionSerializer)

    class Meta(AdjustmentSerializer.Meta):
        model = models.BatchedAdjustment


class BatchedVoucherSerializer(ObjectSerializer):
    batchedVoucherLines = Parts(BatchedLineSerializer, required=True)
    adjustments = Parts(BatchedAdjustmentSerializer)
    vendorAddress = AddressSerializer(required=False)

    class Meta:
        model = models.BatchedVoucher
        # In the order that FOLIO's XML schema demands.
        fields = [*CONTENTS[:3], "batchedVoucherLines", "adjustments", *CONTENTS[3:]]
        required = ["accountingCode", "folioInvoiceNo", "vendorInvoiceNo", "vendorName", "voucherDate"]


class BatchVoucherSerializer(RecordSerializer):
    batchedVouchers = Parts(BatchedVoucherSerializer, required=True)

    class Meta:
        model = models.BatchVoucher
        resource, collection = "batch-vouchers", "batchVouchers"
        fields = ["id", "batchGroup", "created", "start", "end", "batchedVouchers", "totalRecords"]
        unknown = "keep"
