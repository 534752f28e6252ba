from django.http import Http404, HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request

from core.api.errors import bad_parameter
from core.api.views import Creates, Destroys, RecordViewSet, Retrieves
from vouchers.export import formats
from vouchers.serializers import BatchVoucherSerializer

FORMATS = [*formats.MEDIA_TYPES, "layout"]
ACCEPTED = {"application/json": "json", "application/xml": "xml", "text/xml": "xml", "text/csv": "csv"}


class StoredBatchVoucherViewSet(Retrieves, Creates, Destroys):
    serializer_class = BatchVoucherSerializer


class BatchVoucherViewSet(RecordViewSet):
    serializer_class = BatchVoucherSerializer

    @extend_schema(
        parameters=[OpenApiParameter("format", enum=FORMATS, description="Instead of `Accept`")],
        responses={200: BatchVoucherSerializer, (200, "application/xml"): str, (200, "text/csv"): str},
    )
    def retrieve(self, request: Request, id: str) -> HttpResponseBase:
        """The file for accounts payable, as JSON, XML or CSV, or as its layout made it (several as a zip)."""
        preferred = ACCEPTED.get(request.get_preferred_type(list(ACCEPTED)) or "", "json")
        if (extension := request.query_params.get("format", preferred)) not in FORMATS:
            raise bad_parameter("format", f"must be one of: {', '.join(FORMATS)}", extension)
        if (batch := self.get_queryset().filter(pk=self.path_id()).first()) is None:
            raise Http404
        if extension == "layout" and not batch.kept_files.exists():
            raise bad_parameter("format", "cannot be layout, since no layout made this batch", extension)
        return formats.download_kept(batch) if extension == "layout" else formats.download(batch, extension)
