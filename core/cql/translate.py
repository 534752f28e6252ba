"""CQL tree to a queryset's condition and ordering."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import DatabaseError
from django.db.models import Q, QuerySet

from core import actor
from core.actor import permission_name
from core.cql.folding import Folding
from core.cql.matching import BY_FIELD, AsNumberMatcher, KeyMatcher, Matcher
from core.cql.objects import ObjectMatcher, PartsMatcher, some_part
from core.cql.parser import parse
from core.cql.terms import Term
from core.cql.tree import BadQuery, Chain, Clause, SortKey
from core.database.sql import EVERYTHING, all_of, any_of, negated, sql_condition
from core.problems import shown
from core.wire.serializers import ObjectSerializer, Parts

MODIFIERS = {"ignorecase", "respectcase", "ignoreaccents", "respectaccents", "masked", "string", "number"}
DIRECTIONS = {"sort.ascending", "sort.descending"}
Node = Clause | Chain


def select(serializer: ObjectSerializer, rows: QuerySet, text: str) -> QuerySet:
    """The rows that a query finds, in its order and then by id. Raises `BadQuery` or `PermissionDenied`."""
    query = parse(text)
    return rows.filter(_condition(serializer, query.root)).order_by(*_ordering(serializer, query.sort), "pk")


@contextmanager
def database_objections() -> Iterator[None]:
    """Around running a selection: the faults of a query that only PostgreSQL can find become `BadQuery`."""
    try:
        yield
    except DatabaseError as error:
        state = getattr(error.__cause__, "sqlstate", None) or ""
        if state in ("22P02", "22003"):
            raise BadQuery("/number was used on a field that holds something other than a number") from None
        if state == "2201B" or state.startswith("54"):
            raise BadQuery("the query is too complex") from None
        raise


def _condition(serializer: ObjectSerializer, node: Node) -> Q:
    if isinstance(node, Clause):
        return _alternatives(serializer, [node])
    steps = [(node.rest[0][0] if node.rest[0][0] == "or" else "and", node.first), *node.rest]
    runs = []
    for is_or, grouped in groupby(steps, key=lambda step: step[0] == "or"):
        run = list(grouped)
        runs.append((is_or, _alternatives(serializer, [item for _, item in run]) if is_or else _all(serializer, run)))
    if len(runs) > 3:
        return _without_nesting(runs)
    result = runs[0][1]
    for is_or, condition in runs[1:]:
        result = (any_of if is_or else all_of)([result, condition])
    return result


def _without_nesting(runs: list[tuple[bool, Q]]) -> Q:
    """The same condition as one flat CASE, since `a and b or c and d ...` nests a level deeper at each change.

    CQL applies its operators from left to right, so the last operand decides first: a true `or` makes the whole true,
    and a false `and` makes it false.
    """
    cases = [" WHEN {} THEN true" if is_or else " WHEN ({}) IS NOT TRUE THEN false" for is_or, _ in runs[:0:-1]]
    return sql_condition(f"CASE{''.join(cases)} ELSE {{}} END", *(condition for _, condition in reversed(runs)))


def _all(serializer: ObjectSerializer, steps: list[tuple[str, Node]]) -> Q:
    conditions = [_condition(serializer, node) for word, node in steps if word == "and"]
    if excluded := [node for word, node in steps if word == "not"]:
        conditions.append(negated(_alternatives(serializer, excluded)))
    return all_of(conditions)


def _alternatives(serializer: ObjectSerializer, nodes: list[Node]) -> Q:
    """Clauses that differ only in their terms become one, so that a long list is one index scan."""
    conditions, terms = [], defaultdict(list)
    for node in nodes:
        if isinstance(node, Chain):
            conditions.append(_condition(serializer, node))
        elif not node.relation:
            raise BadQuery(f"the term '{shown(node.term)}' needs a field and a relation, as in id=={shown(node.term)}")
        elif node.field.lower() == "cql.allrecords":
            conditions.append(EVERYTHING)
        else:
            terms[node.field, node.relation, node.modifiers].append(node.term)
    return any_of(conditions + [_clause(serializer, *clause, sources) for clause, sources in terms.items()])


def _clause(serializer: ObjectSerializer, path: str, relation: str, modifiers: tuple[str, ...], terms: list[str]) -> Q:
    head, _, tail = path.partition(".")
    member = serializer.paths.get(head)
    if join := getattr(serializer, "joins", {}).get(head):
        other = join.serializer.shared()
        # Otherwise a user could read the other record by trying `name==a*`, `name==ab*` and so on.
        if not actor.current().may(needed := permission_name(other.model, "view")):
            raise PermissionDenied(f"searching by {head} requires permission: {needed}")
        condition = _clause(other, ".".join(filter(None, [join.field, tail])), relation, modifiers, terms)
        return Q(**{f"{join.local}__in": other.model.objects.filter(condition).values(join.remote)})
    if isinstance(member, Parts):
        if tail:
            return some_part(member, _clause(member.item, tail, relation, modifiers, terms))
        # FOLIO's screens ask for `batchedVouchers=folioInvoiceNo:12`, a phrase in the JSON text.
        by_path = defaultdict(list)
        for term in terms:
            name, colon, rest = term.partition(":")
            named = colon and name in member.item.paths
            by_path[f"{path}.{name}" if named else path].append(rest if named else term)
        if by_path.keys() != {path}:
            return any_of([_clause(serializer, inner, relation, modifiers, own) for inner, own in by_path.items()])
    matcher = _matcher(serializer, path, modifiers, MODIFIERS)
    if modifiers and isinstance(getattr(matcher, "plain", matcher), KeyMatcher):
        raise BadQuery(f"{path} takes no modifier")
    return matcher.condition(relation, [Term(term) for term in terms])


def _ordering(serializer: ObjectSerializer, keys: tuple[SortKey, ...]) -> list[Any]:
    ordering = []
    for key in dict.fromkeys(keys):
        value = _matcher(serializer, key.field, key.modifiers, MODIFIERS | DIRECTIONS).sort_key()
        # PostgreSQL's own place for NULL is the one that CQL asks for: last ascending, first descending.
        ordering.append(value.desc() if _chosen(key.modifiers, "sort.descending", "sort.ascending") else value.asc())
    return ordering


def _chosen(modifiers: tuple[str, ...], name: str, default: str) -> bool:
    """The last of two conflicting modifiers wins."""
    return next((modifier for modifier in reversed(modifiers) if modifier in (name, default)), default) == name


def _matcher(serializer: ObjectSerializer, path: str, modifiers: tuple[str, ...], allowed: set[str]) -> Matcher:
    joins = getattr(serializer, "joins", {})
    if path not in serializer.paths:
        joined = [] if allowed > MODIFIERS else [name if join.field else f"{name}.*" for name, join in joins.items()]
        raise BadQuery(f"unknown field '{shown(path)}'; valid fields: {', '.join([*serializer.paths, *joined])}")
    if unknown := set(modifiers) - allowed:
        raise BadQuery(f"unsupported modifier '{shown(min(unknown))}'; valid modifiers: {', '.join(sorted(allowed))}")
    member = serializer.paths[path]
    kind: type[Matcher]
    if isinstance(member, ObjectSerializer):
        kind = ObjectMatcher
    elif isinstance(member, Parts):
        kind = PartsMatcher
    elif member.column.primary_key or member.column.is_relation or path in getattr(serializer.Meta, "keys", ()):
        kind = KeyMatcher
    else:
        kind = BY_FIELD.get(type(member), Matcher)
    folding = Folding(
        case=not _chosen(modifiers, "respectcase", "ignorecase"),
        accents=not _chosen(modifiers, "respectaccents", "ignoreaccents"),
    )
    matcher = kind(path, member, folding)
    return AsNumberMatcher(matcher) if _chosen(modifiers, "number", "string") else matcher
