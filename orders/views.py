from core.api.views import Lists, ResourceViewSet
from orders.serializers import ExportHistorySerializer


class ExportHistoryViewSet(ResourceViewSet):
    serializer_class = ExportHistorySerializer
    refuses_with_400 = ["update", "destroy"]


class ExportHistoryListViewSet(Lists):
    serializer_class = ExportHistorySerializer
