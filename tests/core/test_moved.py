import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

#: Every module of the release 0001, with the public names that it defined.
RELEASED = json.loads((Path(__file__).parents[1] / "formats" / "0001-names.json").read_text())


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_and_its_public_names_are_still_there(path):
    module = import_module(path)
    for name in RELEASED[path]:
        found = getattr(module, name)
        assert found is resolve_name(f"{found.__module__}:{found.__name__}"), "it is a copy, not the object in use"
