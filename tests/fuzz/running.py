"""What the fuzzers share. They need `pip install atheris`, and no database."""

import os
import sys
import traceback
from contextlib import contextmanager
from pathlib import Path

import atheris
import django


@contextmanager
def instrumented(*packages):
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")
    with atheris.instrument_imports(include=["core"], exclude=_other_than(packages)):
        django.setup()
        yield


def _other_than(packages):
    names = (f"core.{path.stem}" for path in (Path(__file__).parents[2] / "core").iterdir())
    return [name for name in names if name not in packages]


def fuzz(target, seeds):
    """Keeps going after an exception, and saves the first input for each place that raises one."""
    folder, places = Path(sys.argv[1]), set()
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)

    def attempt(data):
        try:
            target(data)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            if (place := f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}") not in places:
                places.add(place)
                (folder / f"finding-{place}").write_bytes(data)
                traceback.print_exc()

    options = [f"-artifact_prefix={folder}/", "-timeout=20", "-print_final_stats=1", *sys.argv[2:]]
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt)
    atheris.Fuzz()
