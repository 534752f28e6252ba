from typing import Any

from core.database import encryption
from core.problems import Refused
from core.wire import fields
from core.wire.serializers import Join, RecordSerializer
from vouchers.models import BatchVoucherExport, Credentials, ExportConfiguration
from vouchers.serializers.batches import BatchVoucherSerializer
from vouchers.serializers.carried import HowFilesAreSent
from vouchers.serializers.vouchers import TO_GROUP


class ExportConfigurationSerializer(RecordSerializer):
    class Meta:
        model = ExportConfiguration
        resource, collection = "export-configurations", "exportConfigs"
        fields = [
            "id",
            "batchGroupId",
            "enableScheduledExport",
            "format",
            "startTime",
            "uploadURI",
            "uploadDirectory",
            "ftpFormat",
            "ftpPort",
            "weekdays",
            "metadata",
        ]
        keys = ["batchGroupId"]
        joins = TO_GROUP
        carried = [HowFilesAreSent()]


class Password(fields.Text):
    def read(self, data: Any) -> str:
        if not isinstance(data, str) or fields.UNSTORABLE.search(data):
            raise Refused.because("must be a string without NUL or a lone surrogate")  # and is not echoed
        return encryption.encrypt(data)

    def to_representation(self, value: str) -> str:
        return encryption.decrypt(value)


class CredentialsSerializer(RecordSerializer):
    """Not a resource: nothing lists, searches, loads or exports these."""

    password = Password(Credentials._meta.get_field("encrypted_password"))

    class Meta:
        model = Credentials
        fields = ["id", "exportConfigId", "username", "password", "metadata"]


class BatchVoucherExportSerializer(RecordSerializer):
    class Meta:
        model = BatchVoucherExport
        resource, collection = "batch-voucher-exports", "batchVoucherExports"
        fields = ["id", "status", "message", "batchGroupId", "start", "end", "batchVoucherId", "metadata"]
        keys = ["batchGroupId", "batchVoucherId"]
        joins = TO_GROUP | {
            "batchVouchers": Join("batch_voucher_id", BatchVoucherSerializer),
            "format": Join("batch_group_id", ExportConfigurationSerializer, "batch_group_id", "format"),
        }
