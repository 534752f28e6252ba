"""Strategies for queries about given records. Each gives the evaluator's form together with the CQL text."""

import json
import re

from hypothesis import strategies as st

from tests.core.cql import evaluator, samples
from tests.core.cql.evaluator import Clause, lookup

RELATIONS = ["==", "==", "==", "=", "=", "<>", "adj", "all", "any", "<", "<=", ">", ">="]
FOLDING = ["respectCase", "respectAccents", "ignoreCase", "ignoreAccents", "string", "masked"]
NUMERIC = {"exportMethod", *evaluator.NUMBERS}
ODD_TERMS = ["", "*", " ", "?", "**", "* *", "--", "[]", "nonsense", "2031-02-31", "true", "\\*", "l\\aw"]
BOOLEANS = st.sampled_from(["and", "or", "or", "not"])


def escaped(text):
    return re.sub(r'([\\"*?^])', r"\\\1", text)


def variations(text, cut):
    """Terms that find this text, or nearly."""
    words = [escaped(word) for word in re.findall(r"[^\W_]+", text)]
    head, tail, whole = escaped(text[:cut]), escaped(text[cut + 1 :]), escaped(text)
    folded = escaped(evaluator.folder(())(text))
    whole_values = [whole, whole, whole.swapcase(), folded, head, f"{head}*", f"*{tail}", f"{head}?{tail}"]
    whole_values += [f"{head}*{tail}", f'*\\"{whole}\\"*', f"*{whole}*"]
    phrases = [words[:1], words[-2:], words[::-1], [f"{word[:2]}*" for word in words[:3]], [*words[:1], "*", "law"]]
    return whole_values + [" ".join(phrase) for phrase in phrases]


def fields_of(record, prefix=""):
    for name, value in record.items():
        if name != "metadata":  # its values differ from run to run
            yield prefix + name
            yield from fields_of(value, f"{prefix}{name}.") if isinstance(value, dict) else ()


def spelled(term, quoted):
    return term if not quoted and re.fullmatch(r'[^\s()/<>="]+', term) else f'"{term}"'


def slashed(modifiers):
    return "".join(f"/{modifier}" for modifier in modifiers)


def joined(operands, booleans):
    query, text = [operands[0][0]], operands[0][1]
    for boolean, (operand, operand_text) in zip(booleans, operands[1:], strict=False):
        query += [boolean, operand]
        text += f" {boolean} {operand_text}"
    return query, f"({text})"


class Queries:
    def __init__(self, records):
        fields = sorted({field for record in records for field in fields_of(record)})
        values = {field: [v for record in records if (v := lookup(record, field)) is not None] for field in fields}
        self.objects = {field for field in fields if isinstance(values[field][0], dict)}
        self.fields = st.sampled_from(fields)
        self.sortable = st.sampled_from([field for field in fields if field not in self.objects])
        self.terms = {field: self._terms(field, values[field]) for field in fields}

    def _terms(self, field, values):
        leaves = [leaf for value in values for leaf in evaluator.leaves(value)]
        texts = sorted({leaf if isinstance(leaf, str) else json.dumps(leaf) for leaf in leaves})
        near = [term for n, text in enumerate(texts) for term in variations(text, n * 7 % (len(text) + 1))]
        typed = samples.NUMERALS if field in NUMERIC else [escaped(text) for text in texts]
        if field in evaluator.DATES:
            typed = [*samples.DATES, "9999-12-31"]
        if field in self.objects:  # the order of an object's words is not specified
            near = typed = [word for text in texts for word in text.replace("-", " ").split()]
        return st.sampled_from([near, near, near, typed, typed, ODD_TERMS]).flatmap(st.sampled_from)

    def _modifiers(self, draw, field, more=()):
        names = [*([] if field == "id" else FOLDING), *more, *(["number"] * 4 if field in NUMERIC else [])]
        count = draw(st.sampled_from([0, 0, 1, 2]))
        return tuple(draw(st.sampled_from(names)) for _ in range(count if names else 0))

    @st.composite
    def clause(draw, self):
        """One clause, or a term list."""
        field = draw(self.fields)
        relation = draw(st.sampled_from(["=", "all", "any"] if field in self.objects else RELATIONS))
        modifiers = self._modifiers(draw, field)
        terms = [draw(self.terms[field]) for _ in range(draw(st.sampled_from([1, 1, 1, 2, 4])))]
        quoted = draw(st.booleans())
        operands = [(Clause(field, relation, modifiers, term), spelled(term, quoted)) for term in terms]
        query, text = joined(operands, [draw(BOOLEANS) for _ in terms[1:]]) if terms[1:] else operands[0]
        return query, f"{field} {relation.upper() if quoted else relation}{slashed(modifiers)} {text}"

    @st.composite
    def chain(draw, self):
        """Long and nested chains over a few acceptable clauses, since one refusal would decide the whole."""
        pool = [draw(self.clause().filter(_acceptable)) for _ in range(4)]
        pool.append((Clause("cql.allRecords", "=", (), "1"), "cql.allRecords=1"))
        for length in draw(st.lists(st.sampled_from([2, 2, 3, 4, 7, 16]), min_size=1, max_size=3)):
            places = draw(st.permutations(range(length + len(pool))))[:length]
            pool.append(joined([pool[n % len(pool)] for n in places], [draw(BOOLEANS) for _ in places[1:]]))
        return pool[-1]

    @st.composite
    def sorting(draw, self):
        fields = draw(st.lists(self.sortable, max_size=3))
        directions = ["sort.ascending", "sort.descending", "sort.descending"]
        keys = [(field, self._modifiers(draw, field, directions)) for field in fields]
        return keys, " sortBy " + " ".join(field + slashed(modifiers) for field, modifiers in keys) if keys else ""


def _acceptable(pair):
    try:
        return bool(evaluator.predicate(pair[0]))
    except evaluator.Refusal:
        return False
