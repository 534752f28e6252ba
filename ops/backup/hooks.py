"""What each app's `recovery` module contributes. Every name in it is optional.

`WHEN_NEW` maps a table to the SQL condition for rows that an unused installation may have.
`ENCRYPTED` lists the (model, field) pairs that hold what `core.database.encryption.encrypt` returned.
`after_restore()` makes restored data safe, and yields lines for the operator.
"""

from typing import Any

from core.contributions import contributed


def named(name: str) -> list[Any]:
    return [getattr(module, name) for module in contributed("recovery") if hasattr(module, name)]
