import csv
import io

import openpyxl
import pytest
from django.core.management import CommandError, call_command

from core.values import json
from core.wire.document import documents
from core.wire.serializers import resources
from tests.support.api import new_id

VOUCHER = {
    "voucherNumber": "1",
    "invoiceId": new_id(),
    "type": "Voucher",
    "status": "Paid",
    "amount": "1",
    "systemCurrency": "USD",
    "invoiceCurrency": "USD",
    "exportToAccounting": "true",
}


class Said(str):
    """All that a command said."""

    failed = False


def run(*arguments):
    output = io.StringIO()
    try:
        call_command(*map(str, arguments), stdout=output, stderr=output)
    except CommandError as error:
        said = Said(f"{output.getvalue()}{error}")
        said.failed = True
        return said
    return Said(output.getvalue())


def stored(name, order="pk"):
    resource = resources()[name]
    return [json.loads(text) for text in documents(resource, resource.model.objects.order_by(order))]


def table(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def workbook(rows, **other_sheets):
    """A cell may be a pair of a value and its number format."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheets = {book.active: rows} | {book.create_sheet(title): lines for title, lines in other_sheets.items()}
    for sheet, lines in sheets.items():
        for row, line in enumerate(lines, 1):
            for column, cell in enumerate(line, 1):
                if isinstance(cell, tuple):
                    sheet.cell(row, column, cell[0]).number_format = cell[1]
                else:
                    sheet.cell(row, column, cell)
    book.save(file)
    return file.getvalue()


def vouchers(column, *cells):
    """A header, and a numbered voucher for each of these cells."""
    rows = [VOUCHER | {"voucherNumber": str(number), column: cell} for number, cell in enumerate(cells)]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def load(db, tmp_path):
    """Runs the command on a file with the given content."""

    def load_file(resource, content, *flags, name="records.json"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("load", resource, name, *flags)

    return load_file
