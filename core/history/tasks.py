from django.utils import timezone
from procrastinate.contrib.django import app

from core.history import pruning


@app.periodic(cron="29 * * * *")
@app.task(name="core.prune_history")
def prune_history(timestamp: int) -> None:
    pruning.prune(timezone.now())
