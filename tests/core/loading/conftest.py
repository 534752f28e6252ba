import io

import pytest
from django.core.management import CommandError, call_command


@pytest.fixture
def load(db, tmp_path):
    """Runs the command on a file with the given content. Returns all that it said, with `.failed`."""

    class Said(str):
        failed = False

    def run(resource, content, *flags, name="records.json"):
        file = tmp_path / name
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        output = io.StringIO()
        try:
            call_command("load", resource, str(file), *flags, stdout=output, stderr=output)
        except CommandError as error:
            said = Said(f"{output.getvalue()}{error}")
            said.failed = True
            return said
        return Said(output.getvalue())

    return run
