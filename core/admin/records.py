from unfold.admin import ModelAdmin

METADATA = ["id", "created_date", "created_by_username", "updated_date", "updated_by_username"]


class RecordAdmin(ModelAdmin):
    readonly_fields = METADATA
