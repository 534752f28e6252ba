"""Records from JSON (one record, an array or a FOLIO collection) and JSON Lines, a record in memory at a time."""

import re
from collections.abc import Iterator
from json import JSONDecodeError
from typing import Any, TextIO

from core.loading.rows import MAX_RECORD, TOO_LARGE, BadFile, Row
from core.problems import Problem
from core.values import json

SPACE = re.compile(r"[ \t\r\n]*")
BLOCK = 1 << 16


def read(name: str, text: TextIO, collection: str) -> Iterator[Row]:
    lines = name.lower().endswith((".jsonl", ".ndjson")) or _starts_with_a_whole_record(text, collection)
    text.seek(0)
    if lines:
        return _lines(name, text)
    return (Row(name, f"record {number}", data) for number, data in enumerate(_Scanner(text).records(collection), 1))


def _starts_with_a_whole_record(text: TextIO, collection: str) -> bool:
    try:
        first = json.loads(text.readline(BLOCK))
    except json.BadJSON:
        return False
    return isinstance(first, dict) and collection not in first


def _lines(name: str, text: TextIO) -> Iterator[Row]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_RECORD + 1), ""), 1):
        if len(line) > MAX_RECORD:
            raise BadFile(f"line {number}: {TOO_LARGE}")
        if line.strip():
            try:
                yield Row(name, f"line {number}", json.loads(line.rstrip()))
            except json.BadJSON as error:
                message = str(error).replace(" at 1:", f" at {number}:")
                yield Row(name, f"line {number}", line.rstrip(), [Problem("", message)])


class _Scanner:
    """Walks the outer array or object itself, and leaves each record to the standard decoder."""

    def __init__(self, source: TextIO) -> None:
        self.source, self.text, self.at = source, "", 0
        self.line, self.column = 1, 0  # of the start of `text`

    def records(self, collection: str) -> Iterator[Any]:
        if not self._peek():
            raise BadFile("the file is empty")
        while start := self._peek():
            if start == "[":
                yield from self._array()
            elif start == "{":
                yield from self._object(collection)
            else:
                raise self._malformed("Expecting an object or an array", self.at)

    def _array(self) -> Iterator[Any]:
        for _ in self._items("]"):
            yield self._value()

    def _object(self, collection: str) -> Iterator[Any]:
        record, size, is_collection = {}, 0, False
        for _ in self._items("}"):
            if self._peek() != '"':
                raise self._malformed("Expecting a property name in double quotes", self.at)
            key = self._value()
            size += self.last_size
            self._take(":")
            if key == collection and self._peek() == "[":
                is_collection = True
                yield from self._array()
            else:
                record[key] = self._value()
                size += self.last_size
            if size > MAX_RECORD:
                raise self._here(TOO_LARGE)
        if not is_collection:
            yield record

    def _items(self, closing: str) -> Iterator[None]:
        self.at += 1
        if self._peek() == closing:
            self.at += 1
            return
        yield
        while self._take("," + closing) == ",":
            yield

    def _take(self, expected: str) -> str:
        found = self._peek()
        if not found or found not in expected:
            raise self._malformed(f"Expecting {' or '.join(map(repr, expected))}", self.at)
        self.at += 1
        return found

    def _peek(self) -> str:
        while True:
            self.at = SPACE.match(self.text, self.at).end()  # type: ignore[union-attr]
            if self.at < len(self.text) or not self._read_more():
                return self.text[self.at : self.at + 1]

    def _value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = json.decode_at(self.text, self.at)
            except JSONDecodeError as error:
                # Running out of text shows as a fault near its end, or as a string that never closes.
                cut_short = error.pos > len(self.text) - 16 or error.msg.startswith("Unterminated")
                if not (cut_short and self._read_more()):
                    raise self._malformed(error.msg, error.pos) from None
            except json.BadJSON as error:
                raise self._here(str(error)) from None
            else:
                if end < len(self.text) - 2 or not self._read_more():  # a number may go on
                    self.last_size, self.at = end - self.at, end
                    return value

    def _read_more(self) -> bool:
        held = len(self.text) - self.at
        if held > MAX_RECORD:
            raise self._here(TOO_LARGE)
        if more := self.source.read(max(BLOCK, min(held, MAX_RECORD + 1 - held))):
            self.line, self.column = self._position(self.at)
            self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)

    def _position(self, at: int) -> tuple[int, int]:
        breaks = self.text.count("\n", 0, at)
        return self.line + breaks, at - self.text.rfind("\n", 0, at) - 1 + (0 if breaks else self.column)

    def _here(self, message: str) -> BadFile:
        return BadFile(f"line {self._position(self.at)[0]}: {message}")

    def _malformed(self, message: str, at: int) -> BadFile:
        line, column = self._position(at)
        return BadFile(json.malformed(message, line, column + 1))
