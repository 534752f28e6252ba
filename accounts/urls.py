from accounts.views import LoginViewSet
from core.api.routing import routes

urlpatterns = routes({"authn": LoginViewSet})
