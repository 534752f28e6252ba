import io
from datetime import datetime, timedelta

import pytest
from django.core.management import call_command

from core.values import dates, days, json
from tests.support import vouchers as wire
from tests.support.api import Api
from tests.support.vouchers import CONFIGURATIONS, EXPORTS
from vouchers import tasks
from vouchers.export import copying, schedule
from vouchers.models import Run, Schedule, Voucher
from vouchers.models.conditions import TOO_EARLY


def utc(text):
    return datetime.fromisoformat(f"2031-{text}Z")


def switch_on(office, since="03-01T00:00", **values):
    office.configure(**{"enableScheduledExport": True, "startTime": "02:30"} | values)
    Schedule.objects.update(export_from=utc(since), counts_from=utc(since))


def reconfigure(office, **changes):
    url = f"{CONFIGURATIONS}/{office.configuration['id']}"
    assert office.api.put(url, office.configuration | changes).status_code == 204


def starts(first, last, minutes=30):
    """The moments at which a run starts when the clock ticks from `first` to `last`."""
    step = timedelta(minutes=minutes)
    ticks = (utc(first) + step * number for number in range((utc(last) - utc(first)) // step + 1))
    return [f"{tick:%m-%dT%H:%M}" for tick in ticks for _ in schedule.start_due(tick)]


def run_at(office, now):
    [run] = schedule.start_due(now)
    return office.outcome({"id": run.export_id})


def test_it_runs_on_the_chosen_weekdays_of_the_librarys_zone(office, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    switch_on(office, startTime="03:00", weekdays=["Monday", "Thursday"])
    # In UTC these are Sundays and a Wednesday.
    assert starts("03-01T00:00", "03-10T00:00", minutes=360) == ["03-02T18:00", "03-05T18:00", "03-09T18:00"]


def test_a_time_that_the_clocks_skip_runs_an_hour_later(office, settings):
    settings.TIME_ZONE = "Europe/Berlin"
    switch_on(office, "03-29T00:00")
    assert starts("03-29T00:00", "03-31T03:00") == ["03-29T01:30", "03-30T01:30", "03-31T00:30"]


def test_a_time_that_the_clocks_repeat_runs_once(office, settings):
    settings.TIME_ZONE = "Europe/Berlin"
    switch_on(office, "10-25T00:00")
    assert starts("10-25T00:00", "10-27T03:00") == ["10-25T00:30", "10-26T00:30", "10-27T01:30"]


def test_one_run_catches_up_after_downtime(office):
    switch_on(office)
    first = run_at(office, utc("03-01T02:30"))
    office.voucher("1", voucherDate="2031-03-02")
    office.voucher("2", voucherDate="2031-03-09")
    office.voucher("future", voucherDate="2031-03-10")
    late = run_at(office, utc("03-09T15:00"))
    assert office.numbers(late) == ["1", "2"]
    assert [first["end"], late["start"]] == ["2031-03-01T02:30:00.000+00:00", "2031-03-01T02:30:00.001+00:00"]
    assert starts("03-09T15:00", "03-10T03:00") == ["03-10T02:30"]


def test_a_slot_stays_used_when_its_export_is_deleted(office):
    switch_on(office)
    office.api.delete(f"{EXPORTS}/{run_at(office, utc('03-01T02:30'))['id']}")
    assert schedule.start_due(utc("03-01T02:31")) == []


def test_it_takes_back_dated_vouchers_and_the_record_spans_them(office):
    switch_on(office)
    run_at(office, utc("03-10T02:30"))
    office.voucher("first", voucherDate="2031-03-01T00:00:00Z")
    office.voucher("older", voucherDate="2031-02-28T23:59:59.999Z")
    export = run_at(office, utc("03-11T02:30"))
    batch, span = office.batch(export), ("2031-03-01T00:00:00.000+00:00", "2031-03-11T02:30:00.000+00:00")
    assert (export["start"], export["end"]) == (batch["start"], batch["end"]) == span
    assert (office.numbers(export), export["message"]) == (["first"], "Batch voucher was generated; 1 held back")
    assert list(Voucher.objects.held().values_list("voucher_number", "hold_reason")) == [("older", TOO_EARLY)]
    assert office.numbers(office.export(start="2031-02-01")) == ["older"]


def test_the_next_run_takes_the_vouchers_of_one_that_failed(office, monkeypatch):
    switch_on(office)
    office.voucher(voucherDate="2031-03-01")
    with monkeypatch.context() as patch:
        patch.setattr(copying, "_lines", lambda: "not SQL")
        with pytest.raises(Exception, match="syntax error"):
            run_at(office, utc("03-01T02:30"))
    assert [export["status"] for export in office.api.find(EXPORTS)] == ["Error"]
    assert office.numbers(run_at(office, utc("03-02T02:30"))) == ["1"]


def test_nothing_runs_while_it_is_off(office):
    switch_on(office)
    reconfigure(office, enableScheduledExport=False)
    assert schedule.start_due(utc("03-05T12:00")) == []


def test_switching_on_catches_up_no_earlier_slot(office):
    office.configure(enableScheduledExport=True, startTime=f"{dates.now() - timedelta(hours=1):%H:%M}")
    assert schedule.start_due() == []
    assert len(schedule.start_due(dates.now() + timedelta(hours=23))) == 1


def test_export_from_is_set_by_the_first_switching_on_only(office):
    office.configure()
    assert not Schedule.objects.exists()
    before = dates.now()
    reconfigure(office, enableScheduledExport=True)
    first = Schedule.objects.get().export_from
    assert before <= first <= dates.now()
    office.api.delete(f"{CONFIGURATIONS}/{office.configuration['id']}")
    office.configure(enableScheduledExport=True)
    assert Schedule.objects.get().export_from == first


class TestTheFirstDay:
    @pytest.fixture
    def load(self, tmp_path):
        def run(resource, *records):
            (file := tmp_path / "records.json").write_bytes(json.dumps(records))
            call_command("load", resource, str(file), stdout=io.StringIO())

        return run

    @pytest.mark.parametrize("schedule_first", [True, False])
    def test_a_loaded_history_is_never_paid(self, office, load, schedule_first):
        today = days.start_of(dates.now().date())
        history = [
            wire.voucher(office.group, age, voucherDate=dates.emit(today - timedelta(age))) for age in (0, 1, 400)
        ]
        steps = [("vouchers", *history), ("voucher-lines", *map(wire.line, history))]
        configuration = {"batchGroupId": office.group, "enableScheduledExport": True}
        steps.insert(0 if schedule_first else 2, ("export-configurations", configuration))
        for step in steps:
            load(*step)
        assert run_at(office, dates.now() + timedelta(days=1))["message"] == "Nothing to send; 3 held back"

    def test_a_voucher_of_that_day_goes_if_it_was_entered_after_the_switch(self, office):
        today = str(dates.now().date())
        office.voucher("before", voucherDate=today)
        office.configure(enableScheduledExport=True)
        office.voucher("after", voucherDate=today)
        assert office.numbers(run_at(office, dates.now() + timedelta(days=1))) == ["after"]


class TestRunningWhatIsDue:
    @pytest.fixture(autouse=True)
    def _due(self, office):
        office.configure(enableScheduledExport=True)
        Schedule.objects.update(counts_from=dates.now() - timedelta(days=2))

    def test_the_route_answers_with_the_export_and_then_with_nothing(self, api, make_user):
        assert Api(make_user("read-only")).post(f"{EXPORTS}/scheduled").status_code == 403
        first, second = api.post(f"{EXPORTS}/scheduled"), api.post(f"{EXPORTS}/scheduled")
        assert (first.status_code, second.status_code) == (202, 204)
        assert api.find(EXPORTS) == [first.json()]

    def test_the_workers_tick_starts_it_once(self):
        tasks.start_due_exports(0)
        tasks.start_due_exports(60)
        assert Run.objects.count() == 1
