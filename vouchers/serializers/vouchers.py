from core.wire.serializers import Join, ObjectSerializer, Parts, RecordSerializer
from vouchers import models
from vouchers.serializers.carried import ExportFrom, HoldsAndReleases

CONTENTS = [
    "accountingCode",
    "accountNo",
    "amount",
    "disbursementNumber",
    "disbursementDate",
    "disbursementAmount",
    "enclosureNeeded",
    "exchangeRate",
    "folioInvoiceNo",
    "invoiceCurrency",
    "invoiceDate",
    "invoiceTerms",
    "invoiceNote",
    "status",
    "systemCurrency",
    "type",
    "vendorInvoiceNo",
    "vendorName",
    "voucherDate",
    "voucherNumber",
    "vendorAddress",
]


class BatchGroupSerializer(RecordSerializer):
    class Meta:
        model = models.BatchGroup
        resource, collection = "batch-groups", "batchGroups"
        fields = ["id", "name", "description", "metadata"]
        carried = [ExportFrom()]


TO_GROUP = {"batchGroups": Join("batch_group_id", BatchGroupSerializer)}


class AddressSerializer(ObjectSerializer):
    class Meta:
        model, prefix = models.Voucher, "vendor_"
        fields = ["addressLine1", "addressLine2", "city", "stateRegion", "zipCode", "country"]


class FundDistributionSerializer(ObjectSerializer):
    class Meta:
        model: type = models.FundDistribution
        fields = ["fundId", "code", "distributionType", "value", "encumbrance", "invoiceLineId", "expenseClassId"]


class AdjustmentDistributionSerializer(ObjectSerializer):
    class Meta(FundDistributionSerializer.Meta):
        model = models.AdjustmentDistribution


class AdjustmentSerializer(ObjectSerializer):
    fundDistributions = Parts(AdjustmentDistributionSerializer)

    class Meta:
        model: type = models.Adjustment
        fields = [
            "id",
            "adjustmentId",
            "description",
            "exportToAccounting",
            "prorate",
            "relationToTotal",
            "type",
            "value",
            "totalAmount",
            "fundDistributions",
        ]


class VoucherSerializer(RecordSerializer):
    vendorAddress = AddressSerializer(required=False)
    adjustments = Parts(AdjustmentSerializer)

    class Meta:
        model = models.Voucher
        resource, collection = "vouchers", "vouchers"
        fields = [
            "id",
            "batchGroupId",
            "invoiceId",
            "vendorId",
            "exportToAccounting",
            *CONTENTS,
            "operationMode",
            "fiscalYearId",
            "acqUnitIds",
            "adjustments",
            "batchVoucherId",
            "metadata",
        ]
        keys = ["batchVoucherId"]
        joins = TO_GROUP
        carried = [HoldsAndReleases()]


class VoucherLineSerializer(RecordSerializer):
    fundDistributions = Parts(FundDistributionSerializer, at_least=1)

    class Meta:
        model = models.VoucherLine
        resource, collection = "voucher-lines", "voucherLines"
        fields = [
            "id",
            "voucherId",
            "amount",
            "externalAccountNumber",
            "fundDistributions",
            "sourceIds",
            "subTransactionId",
            "metadata",
        ]
        required = ["sourceIds"]
