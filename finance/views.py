import re
from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request

from core.api.errors import bad_parameter
from core.api.paging import NumberedPaging
from core.api.views import ResourceViewSet
from core.cql.parser import quote
from core.wire import json
from finance.serializers import LedgerSerializer

LANGUAGE = "^[a-zA-Z]{2}$"
OPERATORS = {"=": "==", "==": "==", "!=": "<>", "<>": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class LedgerViewSet(ResourceViewSet):
    serializer_class = LedgerSerializer
    pagination_class = NumberedPaging
    text_errors = True
    refuses_with_400 = ["create", "update", "destroy"]
    documented_parameters = [OpenApiParameter("lang", pattern=LANGUAGE, description="Checked, and has no effect")]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if not re.fullmatch(LANGUAGE, language := request.query_params.get("lang", "en")):
            raise bad_parameter("lang", "must be two letters", language)

    def cql_query(self) -> str:
        """The specification's example is `["code", "MEDGRANT", "="]`, from before CQL."""
        query = super().cql_query()
        try:
            match json.loads(query):
                case [str(field), str(value), str(operator)] if operator in OPERATORS:
                    return f"{quote(field)} {OPERATORS[operator]} {quote(value)}"
        except json.BadJSON:
            pass
        return query
