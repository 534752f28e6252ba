from typing import Literal


class NotSent(Exception):
    """Its text is the reason, for staff. A passing failure is worth another try; a lasting one needs a change."""

    def __init__(self, reason: str, kind: Literal["passing", "lasting", "not set up"] = "lasting") -> None:
        super().__init__(reason)
        self.kind = kind
