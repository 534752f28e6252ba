from typing import Any

from rest_framework.routers import Route, SimpleRouter


class Router(SimpleRouter):
    """FOLIO's paths: an optional trailing slash, and DELETE on a collection where the viewset has `destroy_many`."""

    def __init__(self) -> None:
        super().__init__()
        self.trailing_slash = "/?"
        collection, *others = self.routes
        assert isinstance(collection, Route)
        self.routes = [collection._replace(mapping=collection.mapping | {"delete": "destroy_many"}), *others]


def routes(viewsets: dict[str, Any]) -> list[Any]:
    router = Router()
    for prefix, viewset in viewsets.items():
        router.register(prefix, viewset, basename=prefix)
    return router.urls
