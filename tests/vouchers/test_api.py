import pytest

from tests.contract import ResourceContract
from tests.support.api import new_id


class TestExportConfigurations(ResourceContract):
    path, collection = "/batch-voucher/export-configurations", "exportConfigs"
    example = {
        "batchGroupId": "7f49162c-b35a-4e8d-8cf7-e2953d084c7b",
        "enableScheduledExport": True,
        "format": "Application/xml",
        "startTime": "06:45",
        "uploadURI": "sftp://bursar.invalid",
        "uploadDirectory": "/incoming/library",
        "ftpFormat": "SFTP",
        "ftpPort": 2222,
        "weekdays": ["Tuesday", "Friday"],
    }
    required = ["batchGroupId"]
    change = {"startTime": "23:59"}
    defaults = {"enableScheduledExport": False, "format": "Application/json", "startTime": "00:00", "weekdays": []}
    refused_post = refused_put = 400

    def own_values(self, api):
        return {"batchGroupId": new_id()}

    def test_it_allows_one_configuration_a_batch_group(self):
        first, second = self.create(), self.create()
        taken = {"batchGroupId": first["batchGroupId"].upper()}
        self.assert_refused(self.record(**taken), "batchGroupId")
        self.assert_error(self.api.put(self.url(second), second | taken), 400, "batchGroupId")

    def test_it_writes_the_hour_with_two_digits(self):
        assert self.create(startTime="7:05")["startTime"] == "07:05"

    @pytest.mark.parametrize("time", ["24:00", "7:5", "07:05:00", "07:05\n", ""])
    def test_it_refuses_what_is_no_time_of_day(self, time):
        self.assert_refused(self.record(startTime=time), "startTime")

    def test_it_takes_only_a_port_that_can_exist(self):
        assert [self.create(ftpPort=port)["ftpPort"] for port in (1, "65535")] == [1, 65535]
        for port in 0, 65536:
            self.assert_refused(self.record(ftpPort=port), "ftpPort")

    def test_it_keeps_repeated_weekdays_and_names_a_bad_one(self):
        days = ["Sunday", "Monday", "Sunday"]
        assert self.create(weekdays=days)["weekdays"] == days
        self.assert_refused(self.record(weekdays=["Funday", "Monday"]), "weekdays.0")

    def test_it_stores_an_address_that_it_could_not_use(self):
        assert self.create(uploadURI=" ask the bursar ")["uploadURI"] == " ask the bursar "


class TestBatchVoucherExports(ResourceContract):
    path, collection = "/batch-voucher-storage/batch-voucher-exports", "batchVoucherExports"
    example = {
        "status": "Uploaded",
        "message": "Sent 14 vouchers",
        "batchGroupId": "7f49162c-b35a-4e8d-8cf7-e2953d084c7b",
        "start": "2031-03-01T06:45:00.000+00:00",
        "end": "2031-03-04T06:45:00.000+00:00",
        "batchVoucherId": "805a273d-c46b-4f9e-9d08-f3a64e195d8c",
    }
    required = ["batchGroupId", "start", "end"]
    change = {"status": "Error"}
    defaults = {"status": "Pending"}
    text_errors = True

    def test_it_keeps_dates_from_the_first_year_to_the_last_in_any_order(self):
        created = self.create(start="9999-12-31T23:59:59.9999Z", end="0001-01-01")
        assert (created["start"], created["end"]) == ("9999-12-31T23:59:59.999+00:00", "0001-01-01T00:00:00.000+00:00")
        assert self.api.put(self.url(created), created).status_code == 204

    def test_it_answers_in_utc_whatever_the_librarys_zone(self, settings):
        settings.TIME_ZONE = "Pacific/Auckland"
        created = self.create(start="2031-03-04T05:06:07", end="2031-03-04T05:06:07+02:00")
        assert (created["start"], created["end"]) == ("2031-03-04T05:06:07.000+00:00", "2031-03-04T03:06:07.000+00:00")

    def test_it_refuses_dates_that_do_not_exist(self):
        self.assert_refused(self.record(start="2031-02-30", end="9999-12-31T23:59:59-01:00"), "start", "end")
