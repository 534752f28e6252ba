from datetime import timedelta
from typing import Any

from django.core.management import CommandError, CommandParser
from django.utils import timezone

from accounts import tokens
from accounts.models import Token, User
from core.columns import is_uuid
from core.management.base import OctavoCommand


class Command(OctavoCommand):
    help = "Create, list and revoke long-lived API tokens."

    def add_arguments(self, parser: CommandParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        create = actions.add_parser("create", help="print a new token, which is shown only this once")
        create.add_argument("username")
        create.add_argument("--name", default="unnamed", help="which program uses it")
        create.add_argument("--days", type=int, help="days until it expires (default: never)")
        actions.add_parser("list", help="show ids, users and names").add_argument("username", nargs="?")
        actions.add_parser("revoke", help="end a token at once").add_argument("id", help="from `token list`")

    def handle(self, *args: Any, **options: Any) -> None:
        getattr(self, options["action"])(**options)

    def create(self, username: str, name: str, days: int | None, **options: Any) -> None:
        if days is not None and not 1 <= days <= 36500:
            raise CommandError("--days must be from 1 to 36500.")
        if not 0 < len(name) <= 200:
            raise CommandError("--name must have 1 to 200 characters.")
        expires = timezone.now() + timedelta(days=days) if days else None
        self.stdout.write(tokens.issue(Token(user=_user(username), name=name, expires=expires)))

    def list(self, username: str | None, **options: Any) -> None:
        found = tokens.lasting().filter(user=_user(username)) if username else tokens.lasting()
        self.stdout.write(f"{'id':36}  {'created':10}  {'expires':10}  user  name")
        for token in found:
            expires = f"{token.expires:%Y-%m-%d}" if token.expires else "never"
            self.stdout.write(f"{token.pk}  {token.created:%Y-%m-%d}  {expires:10}  {token.user}  {token.name}")

    def revoke(self, id: str, **options: Any) -> None:
        if not is_uuid(id) or not tokens.lasting().filter(pk=id).delete()[0]:
            raise CommandError("There is no token with that id. `token list` shows the ids.")
        self.stdout.write("Revoked.")


def _user(username: str) -> User:
    try:
        return User.objects.get_by_natural_key(username)
    except User.DoesNotExist:
        raise CommandError(f"There is no user '{username}'. Add one in the admin or with `createsuperuser`.") from None
