from decimal import Decimal

import pytest

from tests.contract import ResourceContract, ids

YEAR = "0b1c2d3e-0000-0000-0000-00000000f031"


class TestLedgers(ResourceContract):
    path, collection = "/ledger", "ledgers"
    example = {
        "name": "Maps and atlases",
        "code": "MAPS",
        "description": "Sheet maps, globes and gazetteers",
        "ledger_status": "Active",
        "period_start": "2031-07-01T00:00:00.000+00:00",
        "period_end": "2032-06-30T23:59:59.999+00:00",
        "fiscal_years": [YEAR],
    }
    required = ["name", "code"]
    change = {"code": "GLOBES"}
    defaults = {"fiscal_years": []}
    refused_post = refused_put = 400
    text_errors = True
    has_metadata = False
    total_key = "total_records"

    def test_it_takes_a_uuid_of_any_version(self):
        assert self.create(id=YEAR.upper())["id"] == YEAR

    def test_it_keeps_the_order_and_repeats_of_fiscal_years(self):
        other = "ffffffff-ffff-ffff-ffff-ffffffffffff"
        assert self.create(fiscal_years=[other.upper(), YEAR, other])["fiscal_years"] == [other, YEAR, other]

    def test_it_names_the_position_of_a_bad_fiscal_year(self):
        self.assert_refused(self.record(fiscal_years=[YEAR, "FY31", None]), "fiscal_years.1", "fiscal_years.2")

    def test_it_lets_codes_repeat_and_a_period_end_before_it_starts(self):
        self.create()
        self.create(period_end="2001-01-01")
        assert len(self.api.find(self.path, code="MAPS")) == 2

    @pytest.mark.parametrize(
        "text", ["", "  padded ", 'a "b" \\ </p>\n\t\x01', "Ærø 図書館 📚", "%s %(x)s {0}", "null"]
    )
    def test_it_keeps_text_as_it_is(self, text):
        self.create()
        created = self.create(name=text, description=text)
        assert (created["name"], created["description"]) == (text, text)
        assert self.api.find(self.path, name=text) == [created]

    def test_it_keeps_text_too_long_for_an_index(self):
        text = "".join(chr(0x4E00 + number * 7919 % 20_000) for number in range(5000))
        assert self.create(name=text, code=text)["code"] == text

    def test_it_refuses_a_lone_surrogate(self):
        self.assert_refused(r'{"name": "\ud83d", "code": "A"}', "name")

    @pytest.mark.parametrize(
        ("offset", "limit", "first", "last"), [(0, 10, 1, 3), (1, 1, 2, 2), (2, 5, 3, 3), (3, 5, 0, 0), (1, 0, 0, 0)]
    )
    def test_it_numbers_the_first_and_last_row(self, offset, limit, first, last):
        for _ in range(3):
            self.create()
        page = self.api.read(self.path, offset=offset, limit=limit, totalRecords="not ours")
        del page["ledgers"]
        assert page == {"total_records": 3, "first": first, "last": last}

    def test_it_checks_lang(self):
        assert self.api.read(self.path, lang="De")["ledgers"] == []
        self.assert_error(self.api.get(self.path, {"lang": "deu"}), 400, "'lang'")

    def test_it_takes_a_query_written_as_an_array(self):
        maps, _ = self.create(), self.create(code="MAPS2")
        assert ids(self.api.find(self.path, '["code", "MAPS", "="]')) == [maps["id"]]


class LedgerSibling(ResourceContract):
    required = ["name", "code"]
    change = {"code": "GLOBES"}
    has_metadata = False
    total_key = "total_records"


class TestFiscalYears(LedgerSibling):
    path, collection = "/fiscal_year", "fiscal_years"
    example = {
        "name": "2031 to 2032",
        "code": "032",
        "description": "July to June",
        "start_date": "2031-07-01T00:00:00.000+00:00",
        "end_date": "2032-06-30T00:00:00.000+00:00",
    }


class TestFunds(LedgerSibling):
    path, collection = "/fund", "funds"
    example = {
        "name": "Maps",
        "code": "MAPS",
        "description": "Sheet maps",
        "fund_status": "Active",
        "currency": "NOK",
        "created_date": "1998-05-04T00:00:00.000+00:00",
        "allocation_from": [YEAR],
        "allocation_to": [YEAR],
        "tags": [YEAR],
    }
    defaults = {"allocation_from": [], "allocation_to": [], "tags": []}

    def own_values(self, api):
        return {"ledger_id": api.create("/ledger", {"name": "Main", "code": "MAIN"})["id"]}

    def test_its_ledger_must_exist_and_stay(self):
        self.assert_refused(self.record(ledger_id=YEAR), "ledger_id")
        response = self.api.delete(f"/ledger/{self.create()['ledger_id']}")
        assert (response.status_code, "still used by funds" in response.text) == (400, True)

    def test_it_is_searched_by_its_own_created_date(self):
        created = self.create()
        assert self.api.find(self.path, "created_date < 1999-01-01") == [created]


class TestBudgets(LedgerSibling):
    path, collection = "/budget", "budgets"
    example = {
        "name": "Maps 2032",
        "code": "MAPS-32",
        "budget_status": "Active",
        "limit_enc_percent": 110,
        "limit_exp_percent": Decimal("99.5"),
        "allocation": 5000,
        "encumbered": Decimal("120.50"),
        "awaiting_payment": Decimal("0.333"),
        "expenditures": -4,
        "available": 17,
        "over_encumbrance": 0,
        "tags": [YEAR],
        "as_of": "2031-09-01T00:00:00.000+00:00",
    }
    defaults = {"tags": []}

    def own_values(self, api):
        return {
            f"{name}_id": api.create(f"/{name}", {"name": "A", "code": "A"})["id"] for name in ("fund", "fiscal_year")
        }

    @pytest.mark.parametrize("name", ["fund", "fiscal_year"])
    def test_its_fund_and_year_must_exist_and_stay(self, name):
        self.assert_refused(self.record(**{f"{name}_id": YEAR}), f"{name}_id")
        self.assert_error(self.api.delete(f"/{name}/{self.create()[f'{name}_id']}"), 422, "still used by budgets")
