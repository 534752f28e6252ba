from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from prometheus_client.parser import text_string_to_metric_families

from core.jobs import enqueue
from tests.notices import conftest as notices
from tests.vouchers import conftest as vouchers
from vouchers.models import BatchVoucherExport

TOKEN = "a-token-for-the-scraper"
clock, desk, office, downloads = notices.clock, notices.desk, vouchers.office, vouchers.downloads


@pytest.fixture
def scrape(db, client, settings):
    settings.METRICS_TOKEN = TOKEN

    def gauges():
        text = client.get("/metrics", headers={"authorization": f"Bearer {TOKEN}"}).text
        return {each.name: each.value for family in text_string_to_metric_families(text) for each in family.samples}

    return gauges


def test_there_are_no_metrics_without_a_token_in_the_settings(client):
    assert client.get("/metrics", headers={"authorization": "Bearer "}).status_code == 404


@pytest.mark.parametrize("header", ["", "Bearer ", TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN}x", "Bearer é"])
def test_it_refuses_any_other_token(scrape, admin_client, header):
    assert admin_client.get("/metrics", headers={"authorization": header}).status_code == 401


def test_the_backlog_is_the_jobs_that_are_due(scrape):
    before = scrape()["octavo_waiting_jobs"]
    enqueue("core.prune_staged_files", timestamp=0)
    enqueue("core.prune_staged_files", timestamp=0, after=timedelta(hours=1))
    assert scrape()["octavo_waiting_jobs"] == before + 1


def test_it_counts_held_vouchers_and_failed_exports(scrape, downloads):
    downloads.voucher("1", status="Paid")
    downloads.voucher("2")
    downloads.export()
    assert (scrape()["octavo_held_vouchers"], scrape()["octavo_failed_exports"]) == (1, 0)
    BatchVoucherExport.objects.update(status="Error")
    assert scrape()["octavo_failed_exports"] == 1


def test_it_counts_held_notices(scrape, desk, clock):
    desk.notice(clock.ago(days=9))
    assert scrape()["octavo_held_notices"] == 0
    desk.send()
    assert scrape()["octavo_held_notices"] == 1


def test_health_is_good_without_a_worker_and_says_so(db, client):
    answer = client.get("/health")
    assert (answer.status_code, answer.json()) == (200, {"status": "ok", "database": "ok", "worker": "missing"})


def test_health_and_metrics_report_a_database_that_is_away(scrape, client):
    def away(*_):
        raise OperationalError

    with connection.execute_wrapper(away):
        answer, gauges = client.get("/health"), scrape()
    assert (answer.status_code, answer.json()["database"]) == (503, "unavailable")
    assert gauges["octavo_database_up"] == 0
    assert "octavo_held_notices" not in gauges
