from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from core.api.media import JSON, body, no_content
from core.api.views import FolioViewSet, ResourceViewSet
from core.problems import Refused
from core.values import json
from core.wire import records
from core.wire.document import etag
from vouchers import delivery
from vouchers.models import ExportConfiguration
from vouchers.serializers.layouts import DeliverySettingsSerializer, DeliveryWithKeySerializer, LayoutSerializer


class LayoutViewSet(ResourceViewSet):
    serializer_class = LayoutSerializer


class DeliveryViewSet(FolioViewSet):
    serializer_class = DeliverySettingsSerializer
    noun = plural = "export-configuration"

    def required_permissions(self) -> list[str]:
        return [f"vouchers.{'change' if self.request.method == 'PUT' else 'view'}_exportconfiguration"]

    def _configuration(self, among: QuerySet[ExportConfiguration]) -> ExportConfiguration:
        if configuration := among.filter(pk=self.path_id()).first():
            return configuration
        raise Http404

    def _text(self, configuration: ExportConfiguration) -> str:
        key = delivery.public_key(configuration)
        return json.text(self.wire.to_representation(configuration.delivery) | ({"publicKey": key} if key else {}))

    @extend_schema(responses=DeliveryWithKeySerializer)
    def retrieve(self, request: Request, id: str) -> HttpResponse:
        """How the configuration's files are made and sent."""
        text = self._text(self._configuration(ExportConfiguration.objects.all()))
        return HttpResponse(text, JSON, headers={"ETag": etag(text)})

    @extend_schema(request=DeliveryWithKeySerializer, responses={204: None})
    def update(self, request: Request, id: str) -> HttpResponse:
        """A setting that is left out takes its default. Changing the login needs `vouchers.change_credentials`."""
        with records.writing(self.wire):
            configuration = self._configuration(ExportConfiguration.objects.select_for_update())
            self.check_version(self._text(configuration))
            given = {name: value for name, value in body(request).items() if name != "publicKey"}
            if not isinstance(private_key := given.pop("privateKey", None) or "", str):
                raise Refused.because("must be a string", key="privateKey")
            delivery.change(configuration, self.wire.read({"keyLogin": bool(private_key)} | given), private_key)
        return no_content()
