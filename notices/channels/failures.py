from typing import Literal


class NotSent(Exception):
    """Its text is the reason, for staff. A transient failure is worth another try; a permanent one needs a change."""

    def __init__(self, reason: str, kind: Literal["transient", "permanent", "not set up"] = "permanent") -> None:
        super().__init__(reason)
        self.kind = kind
