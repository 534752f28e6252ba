"""CQL as docs/cql.md states it, over wire dicts. It shares no code with `core.cql`, and favours plainness over speed.

A query is a `Clause`, or a list `[query, "and", query, "not", query, ...]`.
"""

import json
import operator
import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
UNACCENT = {"ø": "o", "ł": "l", "đ": "d", "ß": "ss", "æ": "ae", "œ": "oe", "Ø": "O", "Ł": "L", "Æ": "AE", "Œ": "OE"}
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
DATES = {"period_start", "period_end", "exportDate", "nextRunTime", "metadata.createdDate"}
NUMBERS = {"noticeConfig.recurringPeriod.duration"}
# Masks become characters that no value holds, so that an escaped `*` is ordinary text.
RUN, ONE = "\x01", "\x02"


class Refusal(Exception):
    pass


@dataclass(frozen=True)
class Clause:
    field: str
    relation: str
    modifiers: tuple
    term: str


def find(records, query, sort_keys=()):
    """The ids found, in order. `sort_keys` are pairs of a field and its modifiers."""
    test = predicate(query)
    found = sorted(filter(test, records), key=lambda record: record["id"])
    for field, modifiers in reversed(sort_keys):
        found.sort(key=sort_key(field, modifiers), reverse=wins(modifiers, "sort.descending", "sort.ascending"))
    return [record["id"] for record in found]


def lookup(record, field):
    for name in field.split("."):
        record = None if record is None else record.get(name)
    return record


def wins(modifiers, name, default):
    return [default, *(modifier for modifier in modifiers if modifier in (name, default))][-1] == name


def folder(modifiers):
    def fold(value):
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if not wins(modifiers, "respectAccents", "ignoreAccents"):
            letters = unicodedata.normalize("NFD", text)
            text = "".join(UNACCENT.get(letter, letter) for letter in letters if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", text)
        return text if wins(modifiers, "respectCase", "ignoreCase") else text.lower().replace("ς", "σ")

    return fold


def sort_key(field, modifiers):
    # Emitted dates sort as their instants do, and UUIDs as their text.
    read = Decimal if field in NUMBERS or wins(modifiers, "number", "string") else folder(modifiers)
    return lambda record: (True, 0) if (value := lookup(record, field)) is None else (False, read(value))


def predicate(query):
    if isinstance(query, Clause):
        return clause_predicate(query)
    first, *others = map(predicate, query[::2])

    def test(record):
        result = first(record)
        for boolean, other in zip(query[1::2], others, strict=True):
            result = (result or other(record)) if boolean == "or" else (result and other(record) == (boolean == "and"))
        return result

    return test


def clause_predicate(clause):
    if clause.field == "cql.allRecords":
        return lambda record: True
    term = re.sub(r"\\(.)|([*?])", lambda m: m[1] or {"*": RUN, "?": ONE}[m[2]], clause.term, flags=re.DOTALL)
    test = key_test(clause, term) if clause.field == "id" else value_test(clause, term)
    if clause.relation in ("=", "adj", "all", "any") and term == RUN:
        return lambda record: True
    return lambda record: (value := lookup(record, clause.field)) is not None and bool(test(value))


def key_test(clause, term):
    term = term.lower()
    if clause.modifiers or clause.relation in ("all", "any", "adj"):
        raise Refusal
    if clause.relation in ORDER:
        if not UUID.fullmatch(term):
            raise Refusal
        return lambda value: ORDER[clause.relation](value, term)
    if RUN in term[:-1]:
        raise Refusal
    if clause.relation == "=" and not term:
        return lambda value: True
    wanted = clause.relation != "<>"
    return lambda value: (value.startswith(term[:-1]) if term.endswith(RUN) else value == term) == wanted


def value_test(clause, term):
    relation, fold = clause.relation, folder(clause.modifiers)
    read = number if clause.field in NUMBERS else instant if clause.field in DATES else None
    if wins(clause.modifiers, "number", "string") and relation not in ("all", "any", "adj"):
        if number(term) is None:
            raise Refusal
        read = number
    if relation in ORDER:
        read = read or fold
        if (bound := read(term.replace(RUN, "*").replace(ONE, "?"))) is None:
            raise Refusal
        return lambda value: ORDER[relation](read(value), bound)
    if relation not in ("==", "<>") and not term.replace(RUN, "").strip():
        return lambda value: True
    if relation in ("all", "any", "adj") or (relation == "=" and not read):
        return word_test(relation, fold(term), fold)
    equal = equality(term, fold, read)
    return (lambda value: not equal(value)) if relation == "<>" else equal


def equality(term, fold, read):
    masked = RUN in term or ONE in term
    if read is instant and re.fullmatch(r"\d{4}-\d\d-\d\d", term):
        return lambda value: value.startswith(term)
    if read and not masked:
        return lambda value: read(value) == read(term)
    pattern = re.compile(re.escape(fold(term)).replace(RUN, ".*").replace(ONE, "."), re.DOTALL)

    def equal(value):
        candidates = [value, *value] if isinstance(value, list) else [value]
        return any(pattern.fullmatch(fold(candidate)) for candidate in candidates)

    return equal


def word_test(relation, term, fold):
    if ONE in term or re.search(rf"{RUN}[^\W_]", term):
        raise Refusal
    wanted = re.findall(rf"[^\W_]+{RUN}?", term)

    def same(asked, word):
        return word.startswith(asked[:-1]) if asked.endswith(RUN) else word == asked

    def test(value):
        words = [word for leaf in leaves(value) for word in re.findall(r"[^\W_]+", fold(leaf))]
        if relation in ("all", "any"):
            return {"all": all, "any": any}[relation](any(same(asked, word) for word in words) for asked in wanted)
        return any(all(map(same, wanted, words[start:])) for start in range(len(words) - len(wanted) + 1))

    return lambda value: wanted and test(value)


def leaves(value):
    if isinstance(value, dict | list):
        return [leaf for item in (value.values() if isinstance(value, dict) else value) for leaf in leaves(item)]
    return [value]


def number(value):
    return Decimal(value) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?", str(value), re.I) else None


def instant(text):
    text = text.upper()
    if not re.fullmatch(r"\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?", text):
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
