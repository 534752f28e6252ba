from django.db import models


class Pulled(models.Model):
    """What the source last said of a record. It outlives the record, so that a deleted one stays deleted."""

    pk = models.CompositePrimaryKey("topic", "record_id")
    topic = models.TextField()
    record_id = models.UUIDField()
    memory = models.JSONField()

    class Meta:
        app_label = "core"  # its table was released as `core_pulled`
        default_permissions = ()
