from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.core.management import CommandError
from django.db import DatabaseError

from core.problems import Refused


@contextmanager
def failing_plainly(file: Path, outcome: str) -> Iterator[None]:
    """Turn what an operator can mend into one line, which ends with `outcome`."""
    try:
        yield
    except Refused as refused:
        raise CommandError(f"{refused} {outcome}") from None
    except OSError as error:
        raise CommandError(f"{file}: {error.strerror or error}. {outcome}") from None
    except DatabaseError as error:
        reason = " ".join(str(error).partition("\n")[0].split())
        raise CommandError(f"The database failed: {reason}. {outcome}") from None
