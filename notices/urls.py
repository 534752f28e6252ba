from core.api.routing import routes
from notices import views

urlpatterns = routes({"scheduled-notice-storage/scheduled-notices": views.ScheduledNoticeViewSet})
