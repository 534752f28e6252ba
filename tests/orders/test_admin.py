import pytest

from tests.core.admin.pages import listed, make, notes, page_of
from tests.support.api import new_id
from tests.support.forms import parse

LIST = "/admin/orders/exporthistory/"
LINE = "7b1c7a52-52c8-4c0e-9d55-0d6b3f0c9a11"


def sent(file, day, lines, **more):
    when = f"2031-03-{day:02}T15:00:00Z"
    return make("export-history", exportFileName=file, exportDate=when, exportedPoLineIds=lines, **more)


@pytest.fixture
def exports(db, settings):
    settings.TIME_ZONE = "America/New_York"
    return {
        "first": sent("first.edi", 1, [new_id(), LINE], vendorName="Harrow Books"),
        "failed": sent("failed.edi", 2, [LINE, "retried"], jobStatus="FAILED"),
        "again": sent("again.edi", 3, [LINE.upper()]),
        "other": sent("other.edi", 4, ["retried", "twice", "twice"]),
    }


def rows(client, **parameters):
    return [row.text for row in parse(client.get(LIST, parameters)).find("tr") if ".edi" in row.text]


def test_a_pasted_line_shows_when_it_went_and_in_which_file(admin_client, exports):
    again, failed, first = rows(admin_client, q=LINE)
    assert "1 Mar 2031, 10:00 Harrow Books first.edi" in first
    assert "FAILED" in failed
    assert "again.edi" in again


def test_a_line_whose_id_is_no_uuid_is_found_too(admin_client, exports):
    assert listed(admin_client, LIST, q="Retried") == [exports["other"], exports["failed"]]


def test_lines_that_went_more_than_once_are_flagged_unless_the_job_failed(admin_client, exports):
    assert ["Sent more than once" in row for row in rows(admin_client)] == [False, True, False, True]
    assert listed(admin_client, LIST, lines="repeated") == [exports["again"], exports["first"]]
    assert listed(admin_client, LIST, lines="repeated", export_date_to="2031-03-01") == [exports["first"]]


def test_an_export_names_the_other_files_that_held_its_lines(admin_client, exports):
    (table,) = parse(admin_client.get(page_of(exports["first"]))).find("table", "o-table")
    assert [cell.text for cell in table.find("td")] == [LINE, "3 Mar 2031, 10:00 in again.edi"]
    assert notes(admin_client.get(page_of(exports["other"]))) == ["An order line is listed twice in this export."]


def test_the_home_page_shows_recent_exports_and_marks_failures(admin_client, exports):
    (tile,) = [tile for tile in admin_client.get("/admin/").context["tiles"] if tile.title == "Recent order exports"]
    assert [(figure.label, figure.value, figure.alarming) for figure in tile.figures][2:] == [
        ("failed.edi", "2 Mar 2031, failed", True),
        ("Harrow Books", "1 Mar 2031", False),
    ]
