import json

from finance.models import Ledger
from tests.support.api import new_id
from vouchers.models import ExportConfiguration


def ledger(code, **more):
    return {"id": new_id(), "name": code.title(), "code": code} | more


def test_it_creates_then_finds_nothing_to_change_then_updates(load, api):
    records = [ledger("ART", description="Prints"), ledger("LAW")]
    assert "2 created, 0 updated, 0 unchanged" in load("ledgers", json.dumps(records))
    stamps = set(Ledger.objects.values_list("updated_date"))
    assert "0 created, 0 updated, 2 unchanged" in load("ledgers", json.dumps(records))
    assert set(Ledger.objects.values_list("updated_date")) == stamps
    del records[0]["description"]
    assert "0 created, 1 updated, 1 unchanged" in load("ledgers", json.dumps(records))
    assert api.find("/ledger", "code==art") == [records[0] | {"fiscal_years": []}]


def test_it_names_every_fault_and_saves_nothing(load):
    said = load("ledgers", json.dumps([ledger("ART"), {"name": "x"}, ledger("LAW", period_end="soon"), 7]))
    assert said.failed
    assert "record 2: code: is required" in said
    assert "record 3: period_end: must be a date" in said and "soon" in said
    assert "record 4: must be an object" in said
    assert not Ledger.objects.exists()


def test_it_saves_nothing_in_a_dry_run(load):
    assert "1 created" in load("ledgers", json.dumps(ledger("ART")), "--dry-run")
    assert not Ledger.objects.exists()


def test_it_names_the_row_that_breaks_a_constraint(load):
    groups = [new_id() for _ in range(9)]
    said = load("export-configurations", json.dumps([{"batchGroupId": group} for group in [*groups, groups[2]]]))
    assert said.failed and "record 10: batchGroupId: value already exists" in said and "1 invalid" in said
    assert not ExportConfiguration.objects.exists()


def test_it_refuses_two_different_rows_with_one_id(load, monkeypatch):
    first = ledger("ART")
    for chunk in 1, 100:
        monkeypatch.setattr("core.loading.loader.CHUNK", chunk)
        said = load("ledgers", json.dumps([first, first, first | {"name": "Other"}]))
        assert said.failed and "record 3: id: is also the id of a different row" in said and "1 unchanged" in said
