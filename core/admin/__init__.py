from django.contrib import admin
from procrastinate.contrib.django import admin as queue_admin

from core.admin.errors import with_error_pages

admin.site.admin_view = with_error_pages(admin.site.admin_view)  # type: ignore[method-assign]

# The job queue is the worker's own business, and its page could run a job a second time.
admin.site.unregister(queue_admin.models.ProcrastinateJob)
