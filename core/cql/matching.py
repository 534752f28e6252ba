"""How each kind of field answers each relation.

`Matcher` compares the text that a value has on the wire. Its subclasses compare the typed column wherever the
term allows it, which is what makes dates instants and lets plain indexes work. A list of terms means any of them.
"""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import F, Q, Subquery

from core.columns import is_uuid
from core.cql.folding import Folding
from core.cql.terms import Term, Word
from core.cql.tree import BadQuery
from core.database.sql import EVERYTHING, NOTHING, Sql, all_of, any_of, negated, sql_condition
from core.problems import shown
from core.values import dates
from core.wire import fields
from core.wire.document import INSTANT_TEXT, TIME_TEXT

ORDER = {"<": "lt", "<=": "lte", ">": "gt", ">=": "gte"}
LONGEST_NUMBER = 1000
KEY_LENGTH = 100  # how much of an item `octavo_keys` keeps


class Matcher:
    text_sql = "{}::text"

    def __init__(self, path: str, member: Any, folding: Folding) -> None:
        self.path, self.member, self.folding = path, member, folding

    @property
    def column(self) -> str:
        return self.member.column.attname

    @property
    def text(self) -> Sql:
        return Sql(self.text_sql, F(self.column))

    @property
    def folded(self) -> Sql:
        return Sql(self.folding.sql, self.text)

    def defined(self) -> Q:
        return Q(**{f"{self.column}__isnull": False})

    def condition(self, relation: str, terms: list[Term]) -> Q:
        if relation == "==":
            return self.equals(terms)
        if relation == "<>":
            return all_of([self.defined(), any_of([negated(self.equals([term])) for term in terms])])
        if relation in ORDER:
            return any_of([self.compare(relation, term) for term in terms])
        searched = self.search(relation, [term for term in terms if not term.blank])
        blanks = [EVERYTHING if term.shape == "*" else self.defined() for term in terms if term.blank]
        return any_of([searched, *blanks])

    def exact(self, term: Term) -> list[Any] | None:
        """The column values that equal an unmasked term, or None if the text must be compared."""
        return None

    def equals(self, terms: list[Term]) -> Q:
        values, patterns, texts = [], [], []
        for term in terms:
            if term.masked:
                patterns.append(term.like(self.folding))
            elif (exact := self.exact(term)) is None:
                texts.append(self.folding.text(term.text))
            else:
                values += exact
        found = [Q(**{f"{self.column}__in": values})] if values else []
        found += [sql_condition("{} = ANY({}::text[])", self.folded, texts)] if texts else []
        found += [sql_condition("{} LIKE ANY({}::text[])", self.folded, patterns)] if patterns else []
        return any_of(found)

    def compare(self, relation: str, term: Term) -> Q:
        return sql_condition(f'{{}} COLLATE "C" {relation} {{}}', self.folded, self.folding.text(term.text))

    def word_source(self) -> Sql:
        return self.folded

    def search(self, relation: str, terms: list[Term]) -> Q:
        """`octavo_words` gives the value's words with one space before, between and after them."""
        haystack = Sql("octavo_words({})", self.word_source())
        found, patterns = [], []
        for words in filter(None, [term.words(self.folding) for term in terms]):
            if relation == "any" or len(words) == 1:
                patterns += [_like([word]) for word in words]
            elif relation == "all":
                found.append(sql_condition("{} LIKE ALL({}::text[])", haystack, [_like([word]) for word in words]))
            elif any(word.truncated for word in words[:-1]):
                phrase = "".join(word.text + ("[^ ]* " if word.truncated else " ") for word in words)
                # LIKE goes first because PostgreSQL keeps few compiled expressions, and compiles the rest for each row.
                found.append(sql_condition("{} LIKE {} AND {} ~ {}", haystack, _like(words), haystack, f" {phrase}"))
            else:
                patterns.append(_like(words))
        return any_of(found + ([sql_condition("{} LIKE ANY({}::text[])", haystack, patterns)] if patterns else []))

    def sort_key(self) -> Any:
        return Sql('{} COLLATE "C"', self.folded)

    def not_a(self, kind: str, term: Term) -> BadQuery:
        return BadQuery(f"'{shown(term.text)}' is not {kind}, so {self.path} cannot be compared with it")


def _like(words: list[Word]) -> str:
    return f"% {' '.join(word.text + '%' * word.truncated for word in words)} %"


class TypedMatcher(Matcher):
    def sort_key(self) -> Any:
        return F(self.column)


class ChoiceMatcher(Matcher):
    def exact(self, term: Term) -> list[Any]:
        wanted = self.folding.text(term.text)
        return [value for value in self.member.values if self.folding.text(value) == wanted]

    def sort_key(self) -> Any:
        in_stored_order = sorted(self.member.values) == sorted(self.member.values, key=self.folding.text)
        return F(self.column) if in_stored_order and self.member.column.db_collation == "C" else super().sort_key()


class BooleanMatcher(TypedMatcher):
    def exact(self, term: Term) -> list[Any]:
        return {"true": [True], "false": [False]}.get(self.folding.text(term.text), [])


class TimeMatcher(Matcher):
    text_sql = TIME_TEXT


class UUIDMatcher(TypedMatcher):
    def exact(self, term: Term) -> list[Any]:
        text = self.folding.text(term.text)
        return [text] if is_uuid(text) and text == text.lower() else []

    def search(self, relation: str, terms: list[Term]) -> Q:
        if relation in ("=", "adj") and all(is_uuid(term.text) for term in terms):
            return self.equals(terms)
        return super().search(relation, terms)


class KeyMatcher(UUIDMatcher):
    """An id or a reference, which FOLIO compares as a UUID and never as words."""

    def condition(self, relation: str, terms: list[Term]) -> Q:
        if relation in ("all", "any", "adj"):
            raise BadQuery(f"'{relation}' cannot be used with {self.path}; use == or =")
        if relation == "=":
            return self.equals([term if term.text else Term("*") for term in terms])
        return super().condition(relation, terms)

    def equals(self, terms: list[Term]) -> Q:
        if any("*" in term.shape[:-1] for term in terms):
            raise BadQuery(f"{self.path} takes * only at the end of a term")
        prefixes = [self._starts_with(term.text[:-1].lower()) for term in terms if term.shape.endswith("*")]
        return any_of([super().equals([term for term in terms if not term.masked]), *prefixes])

    def _starts_with(self, prefix: str) -> Q:
        lowest = prefix + "00000000-0000-0000-0000-000000000000"[len(prefix) :]
        highest = prefix + "ffffffff-ffff-ffff-ffff-ffffffffffff"[len(prefix) :]
        return Q(**{f"{self.column}__range": (lowest, highest)}) if is_uuid(lowest) else NOTHING

    def compare(self, relation: str, term: Term) -> Q:
        if not is_uuid(term.text):
            raise self.not_a("a UUID", term)
        return Q(**{f"{self.column}__{ORDER[relation]}": term.text})


class NumberMatcher(TypedMatcher):
    def number(self) -> Any:
        return F(self.column)

    def search(self, relation: str, terms: list[Term]) -> Q:
        return self.equals(terms) if relation == "=" else super().search(relation, terms)

    def equals(self, terms: list[Term]) -> Q:
        numbers = [number for term in terms if (number := _number(term)) is not None]
        masked = super().equals([term for term in terms if term.masked])
        return any_of([sql_condition("{} = ANY({}::numeric[])", self.number(), numbers), masked]) if numbers else masked

    def compare(self, relation: str, term: Term) -> Q:
        if (number := _number(term)) is None:
            raise self.not_a("a number", term)
        return sql_condition(f"{{}} {relation} {{}}::numeric", self.number(), number)


def _number(term: Term) -> Decimal | None:
    return Decimal(term.text) if len(term.text) <= LONGEST_NUMBER and fields.NUMBER.fullmatch(term.text) else None


class AsNumberMatcher(NumberMatcher):
    """Any field under `/number`. A term or a stored value that is no number is an error."""

    def __init__(self, plain: Matcher) -> None:
        super().__init__(plain.path, plain.member, plain.folding)
        self.plain = plain

    def number(self) -> Any:
        return Sql("{}::numeric", self.plain.text)

    def condition(self, relation: str, terms: list[Term]) -> Q:
        if relation in ("all", "any", "adj"):
            return self.plain.condition(relation, terms)
        return any_of([self.compare("=" if relation == "==" else relation, term) for term in terms])

    def sort_key(self) -> Any:
        return self.number()


class InstantMatcher(TypedMatcher):
    text_sql = INSTANT_TEXT

    def search(self, relation: str, terms: list[Term]) -> Q:
        return self.equals(terms) if relation == "=" else super().search(relation, terms)

    def equals(self, terms: list[Term]) -> Q:
        found = [super().equals([term for term in terms if term.masked])]
        for term in terms:
            if start := _instant(term):
                length = timedelta(days=1, microseconds=-1) if dates.DAY.fullmatch(term.text) else timedelta()
                found.append(Q(**{f"{self.column}__range": (start, start + length)}))
        return any_of(found)

    def compare(self, relation: str, term: Term) -> Q:
        if not (instant := _instant(term)):
            raise self.not_a("a date", term)
        return Q(**{f"{self.column}__{ORDER[relation]}": instant})


def _instant(term: Term) -> datetime | None:
    try:
        return dates.parse(term.text)
    except ValueError:
        return None


class ListMatcher(Matcher):
    """A term matches an item, or the list's JSON text, which is how FOLIO's clients ask for one."""

    text_sql = "to_jsonb({})::text"

    def word_source(self) -> Sql:
        return Sql(self.folding.sql, Sql("array_to_string({}, ' ')", F(self.column)))

    def equals(self, terms: list[Term]) -> Q:
        items, others = [], []
        for term in terms:
            if (item := _quoted_item(term)) is not None:
                items.append(item)
            elif term.masked or term.text.startswith("["):
                others.append(term)
            else:
                items.append(term.text)
        found = [self._has_item([self.folding.text(item) for item in items])] if items else []
        if others:
            patterns = [term.like(self.folding) for term in others]
            found += [self._some_item("LIKE", patterns), super().equals(others)]
        return any_of(found)

    def _some_item(self, operator: str, values: list[str]) -> Q:
        item = self.folding.sql.format("item::text")
        return sql_condition(
            f"EXISTS (SELECT FROM unnest({{}}) item WHERE {item} {operator} ANY({{}}::text[]))", F(self.column), values
        )

    def _has_item(self, items: list[str]) -> Q:
        indexed = sql_condition("octavo_keys({}::text[]) && octavo_keys({}::text[])", F(self.column), items)
        model = self.member.column.model
        if any(F(self.column) in index.expressions[0].flatten() for index in model._meta.indexes if index.expressions):
            # The planner expects far too many matches, and would walk the sort key's index looking for a page of them.
            found = Subquery(model.objects.filter(indexed).values("pk"))
            indexed = sql_condition("{} = ANY(ARRAY{})", F("pk"), found)
        # The index holds only the folded start of each item, so anything more is checked again.
        settled = self.folding == Folding() and all(len(item) < KEY_LENGTH for item in items)
        return indexed if settled else all_of([indexed, self._some_item("=", items)])


def _quoted_item(term: Term) -> str | None:
    """The `x` of FOLIO's idiom `*"x"*`, which asks for one item of a list.

    None where only the list's JSON text can answer: JSON would escape part of `x`, or it is the `, ` between items.
    """
    if term.shape == "*x*" and len(term.text) > 4 and term.text[1] == term.text[-2] == '"':
        item = term.text[2:-2]
        if item != ", " and item.isprintable() and not {'"', "\\"} & set(item):
            return item
    return None


BY_FIELD: dict[type, type[Matcher]] = {
    fields.Boolean: BooleanMatcher,
    fields.Choice: ChoiceMatcher,
    fields.Identifier: UUIDMatcher,
    fields.Instant: InstantMatcher,
    fields.Integer: NumberMatcher,
    fields.List: ListMatcher,
    fields.Number: NumberMatcher,
    fields.TimeOfDay: TimeMatcher,
}
