"""Rows from a grid of cells, whether it came from CSV or from a workbook."""

from collections.abc import Callable, Iterator
from itertools import islice, zip_longest
from typing import Any

from core.loading.columns import Column, known_names, squeezed, unknown_column
from core.loading.rows import REASON, BadFile, Conventions, Row
from core.problems import Problem, Refused, shown
from core.wire.serializers import ObjectSerializer

HEADER_WITHIN = 50
#: Starts at the top each time that it is called, and gives each row with its number.
Grid = Callable[[], Iterator[tuple[int, list[Any]]]]


def _filled(cell: Any) -> bool:
    return cell is not None and cell != "" and bool(str(cell).strip())


def _names(cells: list[Any]) -> set[str]:
    return {squeezed(str(cell)[:200]) for cell in cells}


def find_header(resource: ObjectSerializer, grid: Grid) -> tuple[int, int, list[Any]]:
    """The top row that names the most fields, or else the first that holds anything: (fields named, number, cells)."""
    names = known_names(resource)
    rows = ((number, cells) for number, cells in islice(grid(), HEADER_WITHIN) if any(map(_filled, cells)))
    scored = ((sum(name in names for name in _names(cells)), number, cells) for number, cells in rows)
    return max(scored, key=lambda row: row[0], default=(0, 0, []))


def _columns(resource: ObjectSerializer, header: list[Any], conventions: Conventions) -> list[Column | None]:
    paths = [REASON if name == REASON else known_names(resource).get(squeezed(name)) for name in header]
    if hasattr(resource.Meta, "headings"):
        return _of_a_report(resource, header, paths, conventions)
    named = [path for path in paths if path]
    faults = [
        unknown_column(resource, name) for name, path in zip(header, paths, strict=True) if _filled(name) and not path
    ]
    faults = faults[:20] + [f"the column {path} appears twice." for path in set(named) if named.count(path) > 1]
    if faults:
        raise BadFile(*faults)
    return [Column(path, resource.paths.get(path), conventions) if path else None for path in paths]


def _of_a_report(
    resource: ObjectSerializer, header: list[Any], paths: list[str | None], conventions: Conventions
) -> list[Column | None]:
    """Another system's report has columns of its own, which are passed over. So is a worse name beside a better one."""
    if not any(paths):
        raise BadFile(unknown_column(resource, header[0]))
    rank = list(known_names(resource))
    known = sorted(
        (at for at, path in enumerate(paths) if path not in (None, REASON)),
        key=lambda at: -rank.index(squeezed(header[at])),
    )
    best = {at: path for path, at in {paths[at]: at for at in known}.items()}
    return [Column(path := best.get(at) or REASON, resource.paths.get(path), conventions) for at in range(len(header))]


def read(name: str, resource: ObjectSerializer, grid: Grid, conventions: Conventions) -> Iterator[Row]:
    _, header_row, header = find_header(resource, grid)
    if not header:
        raise BadFile(f"there is no header in the first {HEADER_WITHIN} rows")
    columns = _columns(resource, header, conventions)

    def body() -> Iterator[tuple[int, list[Any]]]:
        return (row for row in grid() if row[0] > header_row and row[1] != header and any(map(_filled, row[1])))

    surveyed = [(at, column) for at, column in enumerate(columns) if column and column.has_conventions]
    for number, cells in body() if surveyed else ():
        for at, column in surveyed:
            column.survey(number, cells[at] if at < len(cells) else None)
    if doubts := [doubt for _, column in surveyed if (doubt := column.ambiguity())]:
        raise BadFile(*doubts)
    ignored = (str(header[at]) for at, column in enumerate(columns) if column and column.path == REASON)
    unused = [shown(heading) for heading in ignored if heading != REASON and _filled(heading)]
    remark = f"these columns are passed over: {', '.join(unused[:50])}" if unused else ""
    for number, cells in body():
        yield _row(Row(name, f"row {number}", {}, from_table=True, remark=remark), columns, cells)
        remark = ""


def _row(row: Row, columns: list[Column | None], cells: list[Any]) -> Row:
    for position, (column, cell) in enumerate(zip_longest(columns, cells), 1):
        if column is None:
            if _filled(cell):
                message = f"column {position} has a value but no name; is a separator in some text unquoted?"
                row.problems.append(Problem("", message, shown(cell)))
                row.data[f"column {position}"] = str(cell)
        elif column.path != REASON:
            try:
                row.data[column.path] = column.read(cell)
            except Refused as refused:
                row.data[column.path] = str(cell).strip()
                row.problems += [problem.under(column.path) for problem in refused.problems]
    return row
