from decimal import Decimal

import pytest

from tests.contract import ResourceContract
from tests.support.api import Api


class TestScheduledNotices(ResourceContract):
    path, collection = "/scheduled-notice-storage/scheduled-notices", "scheduledNotices"
    example = {
        "loanId": "1e8f6a30-52c7-4d91-a4b8-03f7c9d2e615",
        "requestId": "2a94c1d7-6e05-4f38-b7a2-9d40e8b3f726",
        "feeFineActionId": "3b05d2e8-7f16-4a49-88b3-ae51f9c40837",
        "recipientUserId": "4c16e3f9-8027-4b5a-99c4-bf620ad51948",
        "sessionId": "5d27f40a-9138-4c6b-aad5-c0731be62a59",
        "nextRunTime": "2031-05-06T08:00:00.000+00:00",
        "triggeringEvent": "Due date",
        "noticeConfig": {
            "timing": "After",
            "recurringPeriod": {"duration": 2, "intervalId": "Days"},
            "templateId": "6e38051b-a249-4d7c-bbe6-d1842cf73b6a",
            "format": "Email",
            "sendInRealTime": False,
        },
    }
    required = [
        "nextRunTime",
        "noticeConfig",
        "noticeConfig.timing",
        "noticeConfig.templateId",
        "noticeConfig.format",
        "noticeConfig.recurringPeriod.duration",
        "noticeConfig.recurringPeriod.intervalId",
    ]
    change = {"triggeringEvent": "Aged to lost & item returned - fine adjusted"}
    text_errors = True

    def configured(self, **values):
        return self.record(noticeConfig=self.example["noticeConfig"] | values)

    def test_it_leaves_out_a_period_that_a_replacement_lacks(self):
        url = self.url(self.create())
        self.api.put(url, self.configured(recurringPeriod=None, sendInRealTime=None))
        assert list(self.api.read(url)["noticeConfig"]) == ["timing", "templateId", "format"]

    def test_it_reads_numbers_and_booleans_from_strings(self):
        record = self.configured(recurringPeriod={"duration": "0", "intervalId": "Hours"}, sendInRealTime="true")
        config = self.api.create(self.path, record)["noticeConfig"]
        assert config["recurringPeriod"]["duration"] == 0
        assert config["sendInRealTime"] is True

    @pytest.mark.parametrize("duration", [-1, 2**31, Decimal("1.5"), True, "soon", "1e9999"])
    def test_it_refuses_a_duration_that_is_no_count(self, duration):
        record = self.configured(recurringPeriod={"duration": duration, "intervalId": "Days"})
        self.assert_refused(record, "noticeConfig.recurringPeriod.duration")

    def test_it_refuses_unknown_properties_and_values_at_any_depth(self):
        record = self.configured(recurringPeriod={"duration": 1, "intervalId": "days", "until": 3}, timing="Never")
        period = "noticeConfig.recurringPeriod"
        self.assert_refused(record, "noticeConfig.timing", f"{period}.intervalId", f"{period}.until")

    def test_it_deletes_what_a_query_finds(self):
        self.create(), self.create()
        kept = self.create(**self.change)
        assert self.api.delete(self.path, query_params={"query": 'triggeringEvent=="Due date"'}).status_code == 204
        assert self.stored() == [kept]

    def test_it_deletes_all_without_any_parameter(self):
        self.create(), self.create()
        assert self.api.delete(self.path).status_code == 204
        assert self.stored() == []

    @pytest.mark.parametrize(
        "parameters",
        [
            "query=",
            "query=%20",
            "query",
            "&",
            "query=(",
            "query=nonesuch==1",
            "qeury=id==1",
            "triggeringEvent=Due+date",
            "query=cql.allRecords=1&limit=1",
            "query=id==1&query=cql.allRecords=1",
        ],
    )
    def test_it_deletes_nothing_when_the_parameters_are_in_doubt(self, parameters):
        created = self.create()
        self.assert_error(self.api.delete(f"{self.path}?{parameters}"), 400, "malformed parameter")
        assert self.stored() == [created]

    def test_deleting_by_query_needs_the_delete_permission(self, make_user):
        created = self.create()
        self.assert_error(Api().delete(self.path), 401)
        self.assert_error(Api(make_user("read-only")).delete(self.path), 403, "notices.delete_schedulednotice")
        assert self.stored() == [created]
