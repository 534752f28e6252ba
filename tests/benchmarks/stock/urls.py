from django.urls import path
from rest_framework import pagination, routers, serializers, viewsets

from notices.models import ScheduledNotice
from ops.monitoring.health import health


class NoticeSerializer(serializers.ModelSerializer):
    class Meta:
        model = ScheduledNotice
        fields = "__all__"


class Uncounted(pagination.LimitOffsetPagination):
    def get_count(self, queryset):
        return 2**31


class NoticeViewSet(viewsets.ModelViewSet):
    queryset = ScheduledNotice.objects.order_by("id")
    serializer_class = NoticeSerializer
    pagination_class = Uncounted


router = routers.SimpleRouter(trailing_slash=False)
router.register("notices", NoticeViewSet)
urlpatterns = [*router.urls, path("health", health)]
