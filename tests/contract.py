"""What every resource of the API does. A subclass in tests/<app>/test_api.py describes one resource."""

import copy
import uuid

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import resolve

from tests.support.api import Api, new_id


def without(record, *paths):
    """A copy that lacks these dotted paths."""
    record = copy.deepcopy(record)
    for path in paths:
        *parents, name = path.split(".")
        holder = record
        for parent in parents:
            holder = holder[parent]
        holder.pop(name, None)
    return record


def leaves(record, prefix=""):
    """The dotted path and value of everything that is not an object."""
    for name, value in record.items():
        yield from leaves(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def ids(records):
    return [record["id"] for record in records]


class ResourceContract:
    path: str
    #: The array's key in a list.
    collection: str
    #: Every property but `id` and `metadata`, written as the API answers it.
    example: dict
    #: Dotted paths that a record must have.
    required: list
    #: Other values for some of the example's plain top-level properties.
    change: dict
    #: What the API fills in when the example's optional top-level properties are left out.
    defaults = {}
    #: The status of a refused POST, and of a refused PUT.
    refused_post = refused_put = 422
    text_errors = False
    has_metadata = True
    total_key = "totalRecords"

    def own_values(self, api):
        """Called for each new record: create what it refers to, and return its references and unique values."""
        return {}

    @pytest.fixture(autouse=True)
    def _client(self, api):
        self.api = api

    def record(self, **values):
        return copy.deepcopy(self.example) | self.own_values(self.api) | values

    def create(self, **values):
        return self.api.create(self.path, self.record(**values))

    def url(self, record):
        return f"{self.path}/{record['id']}"

    def stored(self):
        return self.api.find(self.path)

    def assert_error(self, response, status, *words):
        assert response.status_code == status, response.content
        is_text = status == 409 or (self.text_errors and status != 422)
        assert response["Content-Type"].startswith("text/plain" if is_text else "application/json")
        text = response.text if is_text else " ".join(error["message"] for error in response.json()["errors"])
        assert [word for word in words if word not in text] == [], text

    def assert_refused(self, record, *keys):
        """POST refuses the record, names exactly these keys, and stores nothing."""
        before = self.stored()
        response = self.api.post(self.path, record)
        self.assert_error(response, self.refused_post, *(f"{key}:" for key in keys))
        if response["Content-Type"] == "application/json":
            assert sorted(error["parameters"][0]["key"] for error in response.json()["errors"]) == sorted(keys)
            assert response.json()["total_records"] == len(keys)
        assert self.stored() == before

    # Creating and reading

    def test_it_answers_with_what_was_stored(self):
        record = self.record()
        response = self.api.post(self.path, record)
        assert (response.status_code, response["Content-Type"]) == (201, "application/json")
        [created] = self.stored()
        assert without(created, "id", "metadata") == record
        assert uuid.UUID(created["id"]).version == 4
        assert response["Location"] == self.url(created)
        assert response.content == self.api.get(response["Location"]).content
        assert self.api.read(response["Location"]) == created

    @pytest.mark.parametrize("nulls", [False, True])
    def test_it_needs_only_the_required_properties(self, nulls):
        record = self.record()
        least = {name: value for name, value in record.items() if name in self.required}
        created = self.api.create(self.path, (dict.fromkeys([*record, "id"]) if nulls else {}) | least)
        assert without(created, "id", "metadata") == self.defaults | least

    def test_it_keeps_a_given_id_in_lower_case_and_gives_it_only_once(self):
        chosen = new_id()
        assert self.create(id=chosen.upper())["id"] == chosen
        assert self.api.read(f"{self.path}/{chosen.upper()}")["id"] == chosen
        self.assert_refused(self.record(id=chosen), "id")

    def test_it_allows_one_trailing_slash(self):
        response = self.api.post(f"{self.path}/", self.record())
        assert response["Location"] == self.url(response.json())
        assert self.api.find(f"{self.path}/") == [self.api.read(f"{response['Location']}/")]
        assert self.api.get(f"{response['Location']}//").status_code == 404

    def test_it_records_who_made_and_changed_a_record(self, admin_user, django_user_model):
        forged = {"createdDate": "1999-01-01T00:00:00Z", "createdByUsername": "somebody"}
        if not self.has_metadata:
            assert "metadata" not in self.create()
            self.assert_refused(self.record(metadata=forged), "metadata")
            return
        created = self.create(metadata=forged)
        assert created["metadata"]["createdDate"] > "2001"
        long_ago = "2000-01-01T00:00:00.000+00:00"
        resolve(self.path).func.cls.serializer_class.Meta.model.objects.update(
            created_date=long_ago, updated_date=long_ago
        )
        editor = django_user_model.objects.create_superuser("editor")
        Api(editor).put(self.url(created), created | {"metadata": forged}, headers={"x-okapi-user-id": new_id()})
        metadata = self.api.read(self.url(created))["metadata"]
        assert metadata.pop("updatedDate") >= created["metadata"]["updatedDate"]
        assert metadata == {
            "createdDate": long_ago,
            "createdByUserId": str(admin_user.pk),
            "createdByUsername": "admin",
            "updatedByUserId": str(editor.pk),
            "updatedByUsername": "editor",
        }

    # Replacing and deleting

    def test_it_replaces_the_record_in_the_path_whatever_id_the_body_has(self):
        first, second = self.create(), self.create()
        response = self.api.put(self.url(first), first | self.change | {"id": second["id"]})
        assert (response.status_code, response.content) == (204, b"")
        assert without(self.api.read(self.url(first)), "metadata") == without(first | self.change, "metadata")
        assert self.api.read(self.url(second)) == second

    def test_it_drops_what_a_replacement_leaves_out(self):
        created = self.create()
        least = {name: value for name, value in created.items() if name in self.required}
        assert self.api.put(self.url(created), least).status_code == 204
        assert without(self.api.read(self.url(created)), "id", "metadata") == self.defaults | least

    def test_it_deletes_one_record(self):
        gone, kept = self.create(), self.create()
        response = self.api.delete(self.url(gone))
        assert (response.status_code, response.content) == (204, b"")
        assert self.stored() == [kept]

    def test_it_finds_nothing_under_an_unknown_or_malformed_id(self):
        for url in f"{self.path}/{new_id()}", f"{self.path}/12", f"{self.path}/%00":
            for response in self.api.get(url), self.api.put(url, self.record()), self.api.delete(url):
                self.assert_error(response, 404, "not found")
        assert self.stored() == []

    def test_it_refuses_a_change_to_an_older_version(self):
        response = self.api.post(self.path, self.record())
        url, old = response["Location"], {"if-match": response["ETag"]}
        assert self.api.get(url)["ETag"] == response["ETag"]
        original = self.api.read(url)
        assert self.api.put(url, original | self.change, headers=old).status_code == 204
        changed = self.api.get(url)
        for late in self.api.put(url, original, headers=old), self.api.delete(url, headers=old):
            self.assert_error(late, 409)
            assert late.text == "version conflict"
        assert self.api.get(url).content == changed.content
        assert self.api.delete(url, headers={"if-match": changed["ETag"]}).status_code == 204

    # Lists

    def test_it_pages_in_the_order_of_ids(self):
        ordered = sorted(ids(self.create() for _ in range(12)))
        for paging, expected in [
            ({}, ordered[:10]),
            ({"offset": 3, "limit": 4}, ordered[3:7]),
            ({"offset": 10}, ordered[10:]),
            ({"limit": 0}, []),
            ({"offset": 2**31 - 1, "limit": 2**31 - 1}, []),
            ({"limit": 2**31 - 1, "query": " ", "unheardOf": "x"}, ordered),
        ]:
            page = self.api.read(self.path, **paging)
            assert next(iter(page)) == self.collection
            assert (ids(page[self.collection]), page[self.total_key]) == (expected, 12), paging

    def test_it_filters_by_each_plain_value(self):
        created = self.create()
        for path, value in leaves(created):
            for item in value if isinstance(value, list) else [value]:
                if not isinstance(item, dict):
                    assert self.api.find(self.path, **{path: str(item)}) == [created], path

    def test_it_joins_filters_and_query_with_and(self):
        plain, changed = self.create(), self.create(**self.change)
        assert self.api.find(self.path, **self.change) == [changed]
        assert self.api.find(self.path, f"id=={changed['id']}", **self.change) == [changed]
        assert self.api.find(self.path, f"id=={plain['id']}", **self.change) == []

    def test_it_names_a_bad_parameter(self):
        for name, value, *words in [
            ("limit", "-1"),
            ("limit", "ten"),
            ("limit", 2**31),
            ("offset", ""),
            ("offset", "1.5"),
            ("id", "12"),
            ("query", "(id==1", "column"),
            ("query", "nonesuch==1", "nonesuch", *self.change),
            ("query", "cql.allRecords=1 sortby nonesuch", "nonesuch", *self.change),
        ]:
            self.assert_error(self.api.get(self.path, {name: value}), 400, f"'{name}'", *words)

    def test_it_lists_many_records_in_as_few_queries_as_two(self):
        def queries():
            with CaptureQueriesContext(connection) as captured:
                self.stored()
            return len(captured)

        self.create(), self.create()
        few = queries()
        for _ in range(6):
            self.create()
        assert queries() == few <= 3

    # Bad bodies

    def test_it_refuses_a_record_without_a_required_property(self):
        for path in self.required:
            self.assert_refused(without(self.record(), path), path)

    def test_it_reports_every_fault_at_once(self):
        def spoiled(value):
            return {name: spoiled(inner) for name, inner in value.items()} if isinstance(value, dict) else {"a": 1}

        record = self.record(id=new_id())
        self.assert_refused(spoiled(record) | {"colour": "red"}, "colour", *dict(leaves(record)))

    def test_it_refuses_text_that_cannot_be_stored(self):
        record = self.record()
        texts = [name for name, value in record.items() if isinstance(value, str)]
        self.assert_refused(record | dict.fromkeys(texts, "a\0b"), *texts)

    def test_it_keeps_the_record_when_a_replacement_is_refused(self):
        created = self.create()
        response = self.api.put(self.url(created), created | self.change | {"colour": "red"})
        self.assert_error(response, self.refused_put, "colour")
        assert self.stored() == [created]

    def test_it_takes_only_a_json_object(self):
        created = self.create()
        for send, url in (self.api.post, self.path), (self.api.put, self.url(created)):
            self.assert_error(send(url, '{\n  "id": }'), 400, "2:9")
            self.assert_error(send(url, ""), 400, "1:1")
            self.assert_error(send(url, [self.example]), 400, "object")
            self.assert_error(send(url, self.example, "text/xml"), 415, "application/json")
        assert self.stored() == [created]

    # Access

    @pytest.mark.parametrize(
        ("method", "on_item", "verb", "status"),
        [
            ("get", False, "view", 200),
            ("get", True, "view", 200),
            ("post", False, "add", 201),
            ("put", True, "change", 204),
            ("delete", True, "delete", 204),
        ],
    )
    def test_each_operation_needs_its_own_permission(self, make_user, method, on_item, verb, status):
        meta = resolve(self.path).func.cls.serializer_class.Meta.model._meta
        names = {each: f"{meta.app_label}.{each}_{meta.model_name}" for each in ("view", "add", "change", "delete")}
        needed = names.pop(verb)
        created = self.create()
        body = {"post": [self.record()], "put": [created | self.change]}.get(method, [])

        def send(client):
            return getattr(client, method)(self.url(created) if on_item else self.path, *body)

        self.assert_error(send(Api()), 401, "unauthorized")
        self.assert_error(send(Api(make_user(*names.values()))), 403, needed)
        assert self.stored() == [created]
        assert send(Api(make_user(needed))).status_code == status
