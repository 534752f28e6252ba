import decimal

from django.apps import AppConfig

from core import moved
from core.contributions import contributed


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        # Python rounds to 28 digits by default; sums and products of stored amounts must stay exact.
        decimal.DefaultContext.prec = decimal.getcontext().prec = 200
        contributed("serializers")  # importing a serializer registers its resource
        moved.restore_old_names()
