from django.utils import timezone
from procrastinate.contrib.django import app

from accounts.backends import MEMORY
from accounts.models import LoginAttempt, Token


@app.periodic(cron="23 * * * *")
@app.task(name="accounts.prune")
def prune(timestamp: int) -> None:
    now = timezone.now()
    Token.objects.filter(session__isnull=False, expires__lt=now).delete()
    LoginAttempt.objects.filter(at__lt=now - MEMORY).delete()
