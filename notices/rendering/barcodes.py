"""Code 128 as PNG."""

import io
from functools import lru_cache

LONGEST = 80
MODULE, HEIGHT, QUIET_MODULES = 2, 60, 10


@lru_cache(maxsize=256)
def png(text: str) -> bytes | None:
    """None for a text that Code 128 cannot hold, or no scanner could take in."""
    if not (text.isascii() and text.isprintable() and 0 < len(text) <= LONGEST):
        return None
    from barcode import Code128  # with Pillow, slow to import
    from PIL import Image

    class Whole(Code128):
        def _try_to_optimize(self, encoded: list[int]) -> list[int]:
            # The library takes a leading "99" for a change of code set, and drops it.
            return encoded if text.startswith("99") else super()._try_to_optimize(encoded)

    modules = "0" * QUIET_MODULES + Whole(text).build()[0] + "0" * QUIET_MODULES
    line = Image.frombytes("1", (len(modules), 1), bytes(module == "0" for module in modules), "raw", "1;8")
    file = io.BytesIO()
    line.resize((len(modules) * MODULE, HEIGHT), Image.Resampling.NEAREST).save(file, "PNG")
    return file.getvalue()
