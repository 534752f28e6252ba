import decimal

from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        # Python rounds to 28 digits by default; sums and products of stored amounts must stay exact.
        decimal.DefaultContext.prec = decimal.getcontext().prec = 200
        autodiscover_modules("serializers")
