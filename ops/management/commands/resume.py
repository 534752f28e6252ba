from typing import Any

from core.jobs import pause
from core.management.base import OctavoCommand


class Command(OctavoCommand):
    help = "End the pause that follows a restore."

    def handle(self, *args: Any, **options: Any) -> None:
        if pause.resume():
            self.stdout.write("Scheduled exports and notices go out again. Held vouchers wait until staff clear them.")
        else:
            self.stdout.write("Nothing was paused.")
