"""JSON in which a number with a fraction is a Decimal, never a float."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import orjson

MAX_DEPTH = 50
TOO_DEEP = f"JSON is nested deeper than the limit of {MAX_DEPTH} levels"
STRING_OR_CONSTANT = re.compile(r'"(?:[^"\\]|\\.)*+"|(NaN|-?Infinity)')
SPACE = " \t\r\n"


class BadJSON(ValueError):
    pass


class _Constant(Exception):
    pass


def _refuse_constant(name: str) -> None:
    raise _Constant


_decoder = json.JSONDecoder(parse_float=Decimal, parse_constant=_refuse_constant)


def malformed(message: str, line: int, column: int) -> BadJSON:
    return BadJSON(f"malformed JSON at {line}:{column} ({message.removesuffix(' at')})")


def decode_at(text: str, start: int) -> tuple[Any, int]:
    """The value that begins at `start`, and where it ends. Raises JSONDecodeError, or BadJSON for a limit."""
    try:
        value, end = _decoder.raw_decode(text, start)
    except _Constant:
        position = next(match.start() for match in STRING_OR_CONSTANT.finditer(text, start) if match[1])
        raise json.JSONDecodeError("Expecting value", text, position) from None
    except json.JSONDecodeError:
        raise
    except RecursionError:
        raise BadJSON(TOO_DEEP) from None
    except (InvalidOperation, ValueError):
        raise BadJSON("JSON holds a number that is too large to read") from None
    if text.count("{", start, end) + text.count("[", start, end) > MAX_DEPTH:
        _check_depth(value)
    return value, end


def loads(source: str | bytes) -> Any:
    try:
        text = source if isinstance(source, str) else source.decode("utf-8-sig")
        value, end = decode_at(text, len(text) - len(text.lstrip(SPACE)))
        if rest := text[end:].lstrip(SPACE):
            raise json.JSONDecodeError("Extra data", text, len(text) - len(rest))
    except UnicodeDecodeError as error:
        lines = error.object[: error.start].split(b"\n")
        raise malformed("Expecting UTF-8", len(lines), len(lines[-1]) + 1) from None
    except json.JSONDecodeError as error:
        raise malformed(error.msg, error.lineno, error.colno) from None
    return value


def _check_depth(value: Any) -> None:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_DEPTH):
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    if level:
        raise BadJSON(TOO_DEEP)


def _exact(value: Any) -> Any:
    return orjson.Fragment(format(value, "f")) if isinstance(value, Decimal) else str(value)


def dumps(value: Any) -> bytes:
    return orjson.dumps(value, default=_exact)


def text(value: Any) -> str:
    return dumps(value).decode()
