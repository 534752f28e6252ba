"""Between Django REST framework's way of validating and ours, which the API and the loader call directly."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from typing import Any, TypeVar
from uuid import UUID

from django.core.exceptions import ValidationError as DjangoValidationError
from rest_framework.exceptions import ErrorDetail, ValidationError
from rest_framework.fields import get_error_detail
from rest_framework.settings import api_settings

from core.problems import Problem, Refused

T = TypeVar("T")
WHOLE_RECORD = api_settings.NON_FIELD_ERRORS_KEY


def as_parsed_json(data: object) -> object:
    """DRF's fields also take Python's own dates, ids and floats. Ours take them in the form that JSON gives."""
    match data:
        case Mapping():
            return {name: as_parsed_json(value) for name, value in data.items()}
        case list() | tuple():
            return [as_parsed_json(item) for item in data]
        case float():
            return Decimal(repr(data)) if math.isfinite(data) else repr(data)
        case time() if not (data.second or data.microsecond):
            return data.isoformat("minutes")
        case date():
            return data.isoformat()
        case UUID():
            return str(data)
    return data


@contextmanager
def as_validation_error() -> Iterator[None]:
    """Turns `Refused` into DRF's error, nested as the data is: `weekdays.0` becomes `{"weekdays": {0: [...]}}`."""
    try:
        yield
    except Refused as refused:
        errors: dict[str | int, Any] = {}
        for problem in refused.problems:
            _add(errors, problem.key.split(".") if problem.key else [WHOLE_RECORD], problem)
        raise ValidationError(errors) from None  # type: ignore[arg-type]


def _add(errors: dict[str | int, Any], path: list[str], problem: Problem) -> None:
    name, *rest = path
    key = int(name) if name.isascii() and name.isdigit() else name
    if rest and isinstance(errors.setdefault(key, {}), dict):
        _add(errors[key], rest, problem)
    elif isinstance(errors.setdefault(key, []), dict):
        _add(errors[key], [WHOLE_RECORD], problem)
    else:
        errors[key].append(ErrorDetail(problem.message, problem.code))


def call_hook(hook: Callable[[T], T], value: T) -> T:
    """Call a `validate` method that was written for DRF. Its objections become `Refused`."""
    try:
        return hook(value)
    except ValidationError as error:
        raise Refused(_problems(error.detail)) from None
    except DjangoValidationError as error:
        raise Refused(_problems(get_error_detail(error))) from None


def _problems(detail: object) -> Iterator[Problem]:
    if isinstance(detail, Mapping):
        for name, inner in detail.items():
            yield from (problem if name == WHOLE_RECORD else problem.under(name) for problem in _problems(inner))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner)
    else:
        yield Problem("", str(detail), code=getattr(detail, "code", None) or "invalid")
