from django.db import models


class Restore(models.Model):
    """A backup that was brought back. Schedules and notices are paused until it has been resumed."""

    backup_made = models.DateTimeField()
    restored = models.DateTimeField(auto_now_add=True)
    resumed = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()
