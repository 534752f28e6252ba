from typing import Any

from django.http import HttpRequest

from core.admin.files import FilesAdmin
from core.problems import Refused

METADATA = ["id", "created_date", "created_by_username", "updated_date", "updated_by_username"]


class RecordAdmin(FilesAdmin):
    readonly_fields = METADATA

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        try:
            if obj:
                obj.check_delete()
        except Refused:
            return False
        return super().has_delete_permission(request, obj)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if change:
            obj.check_change(self.model.objects.get(pk=obj.pk))
        obj.save()
