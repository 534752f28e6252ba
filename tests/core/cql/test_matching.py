import pytest

from tests.core.cql.samples import HISTORY, LEDGERS, NOTICES, Samples
from tests.core.cql.test_any_query import ask


def test_missing_and_empty_values_differ(api):
    for code, description in {"missing": None, "empty": "", "x": "x", "y": "y"}.items():
        api.create(LEDGERS, {"name": "n", "code": code, "description": description})
    expected = {
        'description=""': "empty x y",
        "description==*": "empty x y",
        "description=*": "empty x y missing",
        'description==""': "empty",
        'description<>""': "x y",
        "description<>x": "empty y",
        "cql.allRecords=1 not description==x": "empty y missing",
        'cql.allRecords=0 not description=""': "missing",
    }
    for query, codes in expected.items():
        assert [row["code"] for row in api.find(LEDGERS, f"{query} sortBy description")] == codes.split(), query


def test_dates_are_instants_and_lists_have_items(api):
    own = {"exportDate": "2031-03-02T14:30:00Z", "exportedPoLineIds": ["Línea 1", "x" * 100 + "a"]}
    api.create(HISTORY, Samples().export() | own)
    hits = ["exportDate==2031-03-02T16:30+02:00", "exportDate=2031-03-02", 'exportDate=="2031-03-02T14:30*"']
    hits += ["exportDate>2031-03-02", 'exportedPoLineIds=="linea 1"', r'exportedPoLineIds=="*\"linea 1\"*"']
    hits += ["exportedPoLineIds=linea", "exportedPoLineIds==lin*", f"exportedPoLineIds=={'x' * 100}a"]
    misses = ["exportDate<=2031-03-02", "exportDate==soon", "exportedPoLineIds==linea", "exportedPoLineIds==[]"]
    misses += ['exportedPoLineIds==/respectAccents "linea 1"', f"exportedPoLineIds=={'x' * 100}"]
    assert [query for query in hits + misses if api.find(HISTORY, query)] == hits


def test_a_choice_a_flag_and_a_time_are_searched_as_their_text(api):
    path = "/batch-voucher/export-configurations"
    api.create(path, {"batchGroupId": Samples().id(), "startTime": "9:30", "weekdays": ["Monday"]})
    hits = ["startTime==09:30", "startTime<10", "weekdays==monday", "format=json", "enableScheduledExport=FALSE"]
    misses = ["startTime==09:30:00", "weekdays==Friday", 'format=="Application/xml"', "enableScheduledExport==no"]
    assert [query for query in hits + misses if api.find(path, query)] == hits


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("timing==After", "unknown field 'timing'; valid fields: id, loanId"),
        ("id=* sortBy id desc", "unknown field 'desc'"),
        ("After", "needs a field and a relation"),
        ("loanId=/regexp x", "unsupported modifier 'regexp'"),
        ("id==/respectCase x", "takes no modifier"),
        ("id>x", "not a UUID"),
        ("nextRunTime<soon", "not a date"),
        ("noticeConfig.recurringPeriod.duration>few", "not a number"),
        ("noticeConfig.timing==/number 1", "other than a number"),
    ],
)
def test_it_says_why_a_query_is_refused(api, query, message):
    api.create(NOTICES, Samples().notice())
    response = ask(api, NOTICES, query)
    assert response.status_code == 400
    assert message in response.text
