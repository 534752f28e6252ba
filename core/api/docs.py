"""The schema and the Swagger page. They describe the software and hold no data, so anyone may read them."""

from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerView
from rest_framework.views import exception_handler


class _Open:
    authentication_classes: list = []
    get_exception_handler = staticmethod(lambda: exception_handler)


class SchemaView(_Open, SpectacularJSONAPIView):  # type: ignore[misc]
    pass


class SwaggerView(_Open, SpectacularSwaggerView):  # type: ignore[misc]
    pass
