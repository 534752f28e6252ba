from rest_framework import serializers

from core.wire.serializers import ObjectSerializer, Parts, RecordSerializer
from vouchers.models import DeliverySettings, Layout, LayoutFile


class LayoutFileSerializer(ObjectSerializer):
    class Meta:
        model = LayoutFile
        fields = ["name", "body", "encoding", "lineEnd", "separator"]


class LayoutSerializer(RecordSerializer):
    files = Parts(LayoutFileSerializer, at_least=1)

    class Meta:
        model = Layout
        resource, collection = "layouts", "layouts"
        fields = ["id", "name", "constants", "tables", "files", "metadata"]


class DeliverySettingsSerializer(ObjectSerializer):
    class Meta:
        model = DeliverySettings
        fields = ["layoutId", "rename", "implicitTls", "keyLogin", "mailSummary"]


class DeliveryWithKeySerializer(serializers.Serializer):
    """The settings with their key, for the schema."""

    layoutId = serializers.UUIDField(required=False, help_text="Without one, the file is FOLIO's JSON or XML")
    rename = serializers.BooleanField(default=True, help_text="Write under a temporary name first")
    implicitTls = serializers.BooleanField(default=False)
    keyLogin = serializers.BooleanField(default=False)
    mailSummary = serializers.BooleanField(default=False)
    publicKey = serializers.CharField(required=False, help_text="Shown with `keyLogin`, and ignored in a PUT")
    privateKey = serializers.CharField(required=False, write_only=True, help_text="Replaces the key. Never shown")
