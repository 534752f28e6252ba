"""The boxes of a layout's form."""

import csv
import io
import re
from collections.abc import Iterator

from django import forms

from core.admin.widgets import INPUT, LINE_END, TextField
from core.values import json

SECTION = re.compile(r"^\[(.+)\][ \t]*$", re.MULTILINE)
ONE_VALUE = ["key", "value"]


def _code_box(rows: int) -> forms.Textarea:
    return forms.Textarea({"rows": rows, "wrap": "off", "spellcheck": "false", "class": f"{INPUT['class']} o-code"})


class BodyField(TextField):
    """Blanks and line ends matter, also at the start and the end."""

    def __init__(self, **kwargs: object) -> None:
        super().__init__(widget=_code_box(14), strip=False, empty_value="", **kwargs)  # type: ignore[arg-type]


class TablesField(TextField):
    """Each table is its name in brackets, a row of headings and its rows. They can be pasted from a spreadsheet."""

    def __init__(self, **kwargs: object) -> None:
        super().__init__(widget=_code_box(5), **kwargs)  # type: ignore[arg-type]

    def prepare_value(self, value: object) -> object:
        if not isinstance(value, dict):
            return value
        text = io.StringIO()
        for name, table in value.items():
            text.write(f"[{name}]\n")
            csv.writer(text, delimiter="|", lineterminator="\n").writerows(_rows(table))
        return text.getvalue()

    def to_python(self, value: str | None) -> dict[str, dict[str, object]] | None:  # type: ignore[override]
        before, *sections = SECTION.split(LINE_END.sub("\n", value or ""))
        if before.strip() or "\0" in (value or ""):
            raise forms.ValidationError("Begin each table with its name in brackets, like [accounts].")
        names = [name.strip() for name in sections[::2]]
        if len(set(names)) < len(names):
            raise forms.ValidationError("Two tables have the same name.")
        return {name: _table(name, text) for name, text in zip(names, sections[1::2], strict=True)} or None


def _rows(table: dict[str, object]) -> Iterator[list[str]]:
    rows = {key: row if isinstance(row, dict) else {"value": row} for key, row in table.items()}
    columns = list(dict.fromkeys(column for row in rows.values() for column in row)) or ["value"]
    yield ["key", *columns]
    for key, row in rows.items():
        cells = (row.get(column, "") for column in columns)
        yield [key, *(cell if isinstance(cell, str) else json.text(cell) for cell in cells)]


def _table(name: str, text: str) -> dict[str, object]:
    lines = [line for line in text.split("\n") if line.strip()] or ["key|value"]
    header, *rows = (
        [cell.strip() for cell in row] for row in csv.reader(lines, delimiter="\t" if "\t" in lines[0] else "|")
    )
    table: dict[str, object] = {}
    for row in rows:
        if len(row) != len(header) or len(header) < 2 or row[0] in table:
            fault = "is there twice" if row[0] in table else f"needs a cell for each heading ({', '.join(header)})"
            raise forms.ValidationError(f"In the table {name}, the row “{row[0]}” {fault}.")
        table[row[0]] = row[1] if header == ONE_VALUE else dict(zip(header[1:], row[1:], strict=True))
    return table
