"""SQL functions for CQL. Indexes hold the results of `octavo_fold` and `octavo_keys`: changing one means rebuilding them."""

import unicodedata
from itertools import groupby
from typing import Any

from django.db import migrations

FOLDING = r"""
CREATE FUNCTION octavo_unaccent(value text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN octet_length(value) = length(value) THEN value ELSE normalize(
    replace(replace(replace(replace(replace(replace(replace(replace(replace(replace(
        translate(regexp_replace(normalize(value, NFD), '[\u0300-\u036f]', '', 'g'),
                  'øØłŁđĐðÐħĦŧŦı‘’“”–—', 'oOlLdDdDhHtTi''''""--'),
        'ß', 'ss'), 'ẞ', 'SS'), 'æ', 'ae'), 'Æ', 'AE'), 'œ', 'oe'), 'Œ', 'OE'), 'þ', 'th'), 'Þ', 'TH'), 'ĳ', 'ij'), 'Ĳ', 'IJ')
) END;

CREATE FUNCTION octavo_fold(value text) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN octet_length(value) = length(value) THEN lower(value)
            ELSE replace(lower(octavo_unaccent(value)), 'ς', 'σ') END;

CREATE FUNCTION octavo_keys(items text[]) RETURNS text[] LANGUAGE sql IMMUTABLE STRICT
RETURN ARRAY(SELECT left(octavo_fold(item), 100) FROM unnest(items) item);
"""


def create_words(apps: Any, schema_editor: Any) -> None:
    """The characters of a word are spelled out, because `[[:alnum:]]` differs from one locale to the next."""
    ranges = ""
    for in_word, run in groupby(range(1, 0x20000), lambda code: unicodedata.category(chr(code))[0] in "LNM"):
        if in_word:
            codes = list(run)
            ranges += rf"\U{codes[0]:08x}-\U{codes[-1]:08x}"
    schema_editor.execute(
        rf"""
        CREATE FUNCTION octavo_words(value text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
        BEGIN
            RETURN regexp_replace(' ' || value || ' ', CASE WHEN octet_length(value) = length(value)
                THEN '[^0-9A-Za-z]+' ELSE '[^{ranges}\U00020000-\U0003ffff]+' END, ' ', 'g');
        END $$
        """,
        None,
    )


class Migration(migrations.Migration):
    operations = [
        migrations.RunSQL([FOLDING], "DROP FUNCTION IF EXISTS octavo_words, octavo_keys, octavo_fold, octavo_unaccent"),
        migrations.RunPython(create_words, migrations.RunPython.noop),
    ]
