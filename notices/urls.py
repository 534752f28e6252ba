from core.api.routing import routes
from notices import views

urlpatterns = routes(
    {
        "scheduled-notice-storage/scheduled-notices": views.ScheduledNoticeViewSet,
        "templates": views.TemplateViewSet,
        "notices/recipients": views.RecipientViewSet,
        "notices/contexts": views.ContextViewSet,
        "notices/deliveries": views.DeliveryViewSet,
    }
)
