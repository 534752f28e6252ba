"""The grid of an XLSX workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import repeat
from typing import IO, Any

import openpyxl

from core.loading import cells
from core.loading.columns import Unreadable
from core.loading.rows import MAX_RECORD, TOO_LARGE, BadFile
from core.loading.tables import Grid, find_header
from core.wire.serializers import ObjectSerializer

MIB = 2**20
MAX_ROWS = 1_048_576
# Sheets are streamed. All other parts, the shared strings above all, are held in memory.
MAX_UNPACKED, MAX_HELD, MAX_RATIO = 1024 * MIB, 64 * MIB, 200
FORMULA = re.compile(rb"[<:]f[ >]")
# In number formats: text that is shown as it is, and codes like 00000 or 000-0000.
LITERALS, CODE_MASK = re.compile(r'"[^"]*"|\\.'), re.compile(r"0(?:[- /]?0)*")


class ShownNumber(Decimal):
    """A number whose text is what its cell shows, so that a code formatted as 0000 keeps its zeros."""

    text = ""

    def __str__(self) -> str:
        return self.text or format(self, "f")


def check_size(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    if unpacked > MAX_UNPACKED or unpacked > max(16 * MIB, MAX_RATIO * file.seek(0, 2)):
        raise BadFile(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED // MIB:,} MiB"
            f" or {MAX_RATIO} times its size; use CSV"
        )
    if sum(part.file_size for part in parts if not part.filename.startswith("xl/worksheets/")) > MAX_HELD:
        raise BadFile(f"the workbook's shared text and styles are over the limit of {MAX_HELD // MIB} MiB; use CSV")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except BadFile:
        raise
    except Exception as error:  # for a damaged workbook openpyxl raises whatever comes
        raise BadFile(f"this is not an XLSX workbook, or it is damaged ({type(error).__name__})") from None


def _open(file: IO[bytes], *, data_only: bool) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)


def _has_formulas(file: IO[bytes]) -> bool:
    with zipfile.ZipFile(file) as archive:
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as part:
                tail = b""
                while block := part.read(MIB):
                    if FORMULA.search(tail + block):
                        return True
                    tail = block[-2:]
    return False


def grid(resource: ObjectSerializer, file: IO[bytes], wanted: str | None) -> Grid:
    with _reading():
        check_size(file)
        book = _open(file, data_only=True)
        formulas = _open(file, data_only=False) if _has_formulas(file) else None
        grids = {
            sheet.title: partial(_rows, sheet, formulas and formulas[sheet.title])
            for sheet in book.worksheets
            if (sheet.title == wanted if wanted else sheet.sheet_state == "visible")
        }
    if not grids:
        raise BadFile(f"there is no such sheet; give --sheet one of: {', '.join(book.sheetnames)}")
    fitting = [title for title, rows in grids.items() if find_header(resource, rows)[0] > 1]
    if len(fitting) > 1:
        raise BadFile(f"several sheets could hold these records; choose with --sheet: {', '.join(fitting)}")
    return grids[fitting[0]] if fitting else max(grids.values(), key=lambda rows: find_header(resource, rows)[0])


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs write wrong ones, and rows beyond them would be lost
    rows = sheet.iter_rows()
    while True:
        with warnings.catch_warnings(action="ignore"):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _rows(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    with _reading():
        pairs = zip(_cells(sheet), _cells(formulas) if formulas else repeat(None), strict=False)
        for number, (row, sources) in enumerate(pairs, 1):
            if number > MAX_ROWS:
                raise BadFile(f"the sheet has more than the limit of {MAX_ROWS:,} rows")
            if sum(len(cell.value) for cell in row if isinstance(cell.value, str)) > MAX_RECORD:
                raise BadFile(f"row {number}: {TOO_LARGE}")
            yield number, [_value(cell, source) for cell, source in zip(row, sources or row, strict=True)]


def _value(cell: Any, source: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable("is an error in the workbook", str(value))
    match value:
        case None if source.data_type == "f" and cell.data_type != "str":
            return Unreadable("is a formula that was never calculated; open and save the workbook", str(source.value))
        case str():
            return value.replace("_x000D_", "\r")
        case int() | float() if not isinstance(value, bool):
            return _number(value, cell.number_format)
        case date() if not isinstance(value, datetime):
            return datetime.combine(value, time())
        case timedelta() if timedelta() <= value < timedelta(days=1):
            return (datetime.combine(date.min, time()) + value).time()
    return value


def _number(value: float, form: str) -> Any:
    # A spreadsheet keeps 15 digits; any further ones are binary noise.
    number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
    if not number.is_finite():
        return Unreadable("is no number", str(value))
    if "%" in LITERALS.sub("", form):
        return cells.write(number.scaleb(2)) + "%"
    plain = re.fullmatch(r"(?:#,##)?0+\.(0{1,30})", form)
    if plain and -len(plain[1]) < int(number.as_tuple().exponent) <= 0:
        number = number.quantize(Decimal(1).scaleb(-len(plain[1])))
    shown = ShownNumber(number)
    if (mask := CODE_MASK.fullmatch(re.sub(r'[\\"]', "", form))) and str(shown).isdigit():
        digits = list(str(shown).zfill(mask[0].count("0")))
        ending = [digits.pop() if mark == "0" else mark for mark in reversed(mask[0])]
        shown.text = "".join(digits + ending[::-1])
    return shown
