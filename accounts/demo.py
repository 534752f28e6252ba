"""An administrator, a member of each ready-made group, and their programs' tokens."""

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group

from accounts import roles, tokens
from accounts.models import Token, User
from core.loading.demo import Demo

#: Whose it is, its name, and the days until it expires.
TOKENS = [
    ("circulation", "Nightly loan feed", None),
    ("acquisitions", "Order export job", 180),
    ("finance", "Budget spreadsheet", 30),
    ("read-only", "Last year's audit", -20),
]


def fill(demo: Demo) -> None:
    roles.grant()
    password = make_password(demo.password)
    for name in "admin", *Group.objects.order_by("name").values_list("name", flat=True):
        details = {"id": demo.new_id(), "password": password, "email": f"{name}@example.org", "is_staff": True}
        user, is_new = User.objects.get_or_create(username=name, defaults=details | {"is_superuser": name == "admin"})
        if is_new:
            user.groups.set(Group.objects.filter(name=name))
            demo.logins.append(name)
    for username, name, days in TOKENS:
        user, expires = User.objects.get(username=username), demo.day(days) if days else None
        tokens.issue(Token(id=demo.new_id(), user=user, name=name, expires=expires))
        user.tokens.filter(name=name).update(created=demo.day(-demo.random.randint(30, 200), 10))
