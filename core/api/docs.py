"""The schema and the Swagger page. They describe the software and hold no data, so anyone may read them."""

from drf_spectacular.generators import EndpointEnumerator, SchemaGenerator
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerView
from rest_framework.views import exception_handler


class _Endpoints(EndpointEnumerator):
    def get_path_from_regex(self, path_regex: str) -> str:
        return super().get_path_from_regex(path_regex.replace("/?$", "$"))


class Generator(SchemaGenerator):
    """Writes paths as FOLIO does, without their optional trailing slash."""

    endpoint_inspector_cls = _Endpoints


class _Open:
    authentication_classes: list = []
    get_exception_handler = staticmethod(lambda: exception_handler)


class SchemaView(_Open, SpectacularJSONAPIView):  # type: ignore[misc]
    generator_class = Generator


class SwaggerView(_Open, SpectacularSwaggerView):  # type: ignore[misc]
    pass
