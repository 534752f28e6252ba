"""What each app's `recovery` module contributes. Every name in it is optional.

`WHEN_NEW` maps a table to the SQL condition for rows that an unused installation may have.
`ENCRYPTED` lists the (model, field) pairs that hold what `core.encryption.encrypt` returned.
`after_restore()` makes restored data safe, and yields lines for the operator.
"""

from importlib import import_module
from typing import Any

from django.apps import apps
from django.utils.module_loading import module_has_submodule

from core.database import schema


def contributed(name: str) -> list[Any]:
    own = (app for app in apps.get_app_configs() if app.label in schema.own_apps())
    modules = (import_module(f"{app.name}.recovery") for app in own if module_has_submodule(app.module, "recovery"))
    return [getattr(module, name) for module in modules if hasattr(module, name)]
