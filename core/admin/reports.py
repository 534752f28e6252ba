"""A table of figures as a download for people. Unlike an exported list, it is not meant to be loaded again."""

import csv
import io
import re
import tempfile
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import IO

from django.db import transaction
from django.http import FileResponse

from core.loading import formulas

Cell = str | Decimal | date | None
FORMATS = {"xlsx": "XLSX", "csv": "CSV"}
NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def download(name: str, file_format: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115
    with transaction.atomic():  # the rows may come from a cursor
        (_workbook if file_format == "xlsx" else _csv)(file, header, rows)
    file.seek(0)
    safe_name = re.sub(r"[^\w.-]+", "-", name)[:100]
    return FileResponse(file, as_attachment=True, filename=f"{safe_name}.{file_format}")


def _csv(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_as_text, row) for row in rows)
    text.detach()


def _as_text(value: Cell) -> str:
    if isinstance(value, Decimal):
        return f"{value:zf}"
    return formulas.defuse(str(value or ""))


def _workbook(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    import openpyxl  # slow to import
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"
    for column in range(len(header)):
        sheet.column_dimensions[get_column_letter(column + 1)].width = 18
    sheet.append(list(header))
    for row in rows:
        cells = [
            WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", each) if isinstance(each, str) else each) for each in row
        ]
        for cell, value in zip(cells, row, strict=True):
            if isinstance(value, str):
                cell.data_type = "s"  # never a formula
            elif isinstance(value, Decimal):
                cell.number_format = f"#,##0.{'0' * -int(value.as_tuple().exponent)}".rstrip(".")
        sheet.append(cells)
    book.save(file)
