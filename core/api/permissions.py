from typing import Any

from rest_framework.permissions import BasePermission
from rest_framework.request import Request


class RequiredPermissions(BasePermission):
    """A user who holds every Django permission that the view names for this request."""

    def has_permission(self, request: Request, view: Any) -> bool:
        if not request.user.is_authenticated:
            return False
        missing = [name for name in view.required_permissions() if not request.user.has_perm(name)]
        self.message = f"access requires permission: {', '.join(missing)}"
        return not missing
