"""`make bench`: every benchmark, or those named, on a throw-away installation."""

import importlib
import os
import platform
import sys

import django
import psutil

SECTIONS = ["vouchers"]


def main():
    chosen = sys.argv[1:] or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. There are: {', '.join(SECTIONS)}.")
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from django.db import connection

    from core.database import schema

    schema.prepare()
    print(
        f"{os.cpu_count()} cores ({platform.machine()}), {psutil.virtual_memory().total / 2**30:.0f} GiB,"
        f" Python {platform.python_version()}, PostgreSQL {connection.pg_version // 10000}"
    )
    for name in chosen:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"tests.benchmarks.{name}").run()


main()
