import io
import json as plain_json

import jsonschema
import pytest
from django.core.management import call_command

from core.values import dates, json
from tests.reference.conftest import SHARED

FOLDER = SHARED / "data/finance-and-orders/mod-funds"
ROUTES = {"fiscal-years": "fiscal_year", "ledgers": "ledger", "funds": "fund", "budgets": "budget"}

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="FOLIO's finance samples are not in ../shared/data")


def load(resource):
    call_command("load", resource, str(FOLDER / "samples" / resource), stdout=(output := io.StringIO()))
    return output.getvalue()


def comparable(record):
    given = {name: value for name, value in record.items() if value not in (None, [])}
    return {name: dates.parse(value) if name.endswith("_date") else value for name, value in given.items()}


def test_all_samples_load_and_read_back_as_folios_schemas_want_them(api):
    count = 0
    for resource, route in ROUTES.items():
        load(resource)
        assert "0 created, 0 updated" in load(resource)
        schema = jsonschema.Draft4Validator(plain_json.loads((FOLDER / f"schemas/{route}.json").read_bytes()))
        for file in (FOLDER / "samples" / resource).iterdir():
            sample = json.loads(file.read_bytes())
            response = api.get(f"/{route}/{sample['id']}")
            assert comparable(json.loads(response.content)) == comparable(sample)
            schema.validate(response.json())
            count += 1
    assert count == 45


def test_balances_agree_with_the_samples_whose_own_figures_add_up(api):
    for resource in ROUTES:
        load(resource)
    [year] = api.find("/fiscal_year")
    stated = {budget["fund_id"]: budget["available"] for budget in api.find("/budget")}
    answers = [api.read(f"/ledger/{ledger['id']}/balances", fiscal_year=year["id"]) for ledger in api.find("/ledger")]
    differing = {row["code"] for each in answers for row in each["funds"] if row["available"] != stated[row["fund_id"]]}
    assert differing == {"CANLATHIST", "EXCH-SUBN", "GIFTS-ONE-TIME", "HIST"}
