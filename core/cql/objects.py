"""Matching for members that have no column of their own: nested objects and lists of objects."""

from typing import Any

from django.db.models import Exists, OuterRef, Q

from core.cql.matching import Matcher
from core.cql.terms import Term
from core.database.sql import EVERYTHING, Sql, any_of
from core.wire.document import Document
from core.wire.fields import Value


class ObjectMatcher(Matcher):
    """An object is there if any of its columns is. Words are sought in its values, not in its keys."""

    @property
    def text(self) -> Sql:
        return Sql("nullif({}, '{{}}')", Document(self.member))

    def word_source(self) -> Sql:
        values = "(SELECT string_agg(leaf #>> '{{}}', ' ') FROM jsonb_path_query({}::jsonb, {}::jsonpath) leaf)"
        leaves = 'strict $.** ? (@.type() != "object" && @.type() != "array")'
        return Sql(self.folding.sql, Sql(values, self.text, leaves))

    def defined(self) -> Q:
        columns = [member.column.attname for member in self.member.paths.values() if isinstance(member, Value)]
        return any_of([Q(**{f"{column}__isnull": False}) for column in columns])


class PartsMatcher(Matcher):
    """A list of objects matches when one of them does."""

    def defined(self) -> Q:
        return EVERYTHING

    @property
    def text(self) -> Sql:
        return Sql("NULL::text")

    def _item(self) -> ObjectMatcher:
        return ObjectMatcher(self.path, self.member.item, self.folding)

    def equals(self, terms: list[Term]) -> Q:
        found = [some_part(self.member, self._item().equals(terms))]
        if any(term.text == "[]" or term.shape == "*" for term in terms):
            found.append(~some_part(self.member, EVERYTHING))
        return any_of(found)

    def search(self, relation: str, terms: list[Term]) -> Q:
        return some_part(self.member, self._item().search(relation, terms))


def some_part(parts: Any, condition: Q) -> Q:
    return Q(Exists(parts.item.model.objects.filter(condition, parent=OuterRef("pk"))))
