import re

import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group, Permission
from django.contrib.sessions.models import Session

from accounts import tokens
from accounts.models import Token, User

USERS, GROUPS, TOKENS = "/admin/accounts/user/", "/admin/auth/group/", "/admin/accounts/token/"
NEW_PASSWORD = {"usable_password": "true", "password1": "marbled boards", "password2": "marbled boards"}


@pytest.fixture
def manager(client, make_user):
    """Signed in, with every permission on users, groups and tokens, but no superuser."""
    user = make_user()
    user.user_permissions.set(Permission.objects.filter(content_type__app_label__in=["accounts", "auth"]))
    client.force_login(user)
    return user


def everything():
    return {
        "is_superuser": "on",
        "groups": [Group.objects.first().pk],
        "user_permissions": [Permission.objects.last().pk],
    }


def grants(username):
    user = User.objects.get(username=username)
    return user.is_superuser, user.groups.count(), user.user_permissions.count()


def token_of(user):
    tokens.issue(token := Token(user=user, name=f"Script of {user}"))
    return token


def test_a_superuser_adds_a_user_and_grants_anything(admin_client):
    admin_client.post(f"{USERS}add/", {"username": "desk", "groups": everything()["groups"]} | NEW_PASSWORD)
    assert grants("desk") == (False, 1, 0)
    user = User.objects.get(username="desk")
    assert "Set password" in admin_client.get(f"{USERS}{user.pk}/change/").text
    admin_client.post(f"{USERS}{user.pk}/change/", {"username": "desk"} | everything())
    assert grants("desk") == (True, 1, 1)
    assert "is taken" in admin_client.post(f"{USERS}{user.pk}/change/", {"username": "ADMIN"}).text


def test_others_manage_users_but_grant_nothing(client, manager):
    assert client.get(f"{USERS}add/").status_code == 200
    client.post(f"{USERS}add/", {"username": "desk"} | NEW_PASSWORD | everything())
    for user in User.objects.get(username="desk"), manager:
        before = grants(user.username)
        client.post(f"{USERS}{user.pk}/change/", {"username": user.username, "last_name": "Changed"} | everything())
        assert grants(user.username) == before
    assert grants("desk") == (False, 0, 0)
    assert User.objects.filter(last_name="Changed").count() == 2


def test_only_a_superuser_edits_resets_or_deletes_a_superuser(client, manager, admin_user):
    for view in "change", "password", "do/disable_password", "delete":
        sent = {"username": "mine", "post": "yes", "_confirm": ""} | NEW_PASSWORD
        assert client.post(f"{USERS}{admin_user.pk}/{view}/", sent).status_code == 403
    selection = {"action": "delete_selected", "_selected_action": admin_user.pk, "post": "yes"}
    assert client.post(USERS, selection).status_code == 403
    assert admin_user.password[-30:-24] not in client.get(f"{USERS}{admin_user.pk}/change/").text


def test_nobody_takes_over_an_account_that_may_do_more(client, manager, make_user):
    plain, bursar = make_user(), make_user("finance")
    User.objects.filter(pk=bursar.pk).update(is_active=False)
    for user in plain, bursar:
        allowed = user == plain
        assert ("Set password" in client.get(f"{USERS}{user.pk}/change/").text) == allowed
        client.post(client.post(f"{USERS}{user.pk}/do/set_password/").url, NEW_PASSWORD)
        client.post(f"{USERS}{user.pk}/change/", {"username": user.username, "email": "mine@example.org"})
        user.refresh_from_db()
        assert (user.check_password("marbled boards"), bool(user.email)) == (allowed, allowed)


def test_a_superuser_cannot_lock_themselves_out(admin_client, admin_user):
    admin_client.post(f"{USERS}{admin_user.pk}/change/", {"username": "root"})
    assert User.objects.filter(username="root", is_active=True, is_staff=True, is_superuser=True).exists()
    assert admin_client.post(f"{USERS}{admin_user.pk}/delete/", {"post": "yes"}).status_code == 403


def test_it_disables_a_password_but_not_ones_own(admin_client, admin_user, reader):
    for user in reader, admin_user:
        admin_client.post(f"{USERS}{user.pk}/do/disable_password/", {"_confirm": ""})
    assert [user for user in User.objects.all() if user.has_usable_password()] == [admin_user]


def test_a_deleted_user_takes_their_tokens_along(client, manager, make_user):
    token = token_of(make_user())
    assert token.name not in client.get(f"{USERS}{token.user_id}/delete/").text
    client.post(f"{USERS}{token.user_id}/delete/", {"post": "yes"})
    assert not Token.objects.exists()


def test_only_a_superuser_changes_groups(client, admin_client, manager):
    group = Group.objects.get(name="finance")
    assert group in client.get(GROUPS).context["cl"].result_list
    for view in "add", f"{group.pk}/change", f"{group.pk}/delete":
        assert client.post(f"{GROUPS}{view}/", {"name": "mine", "post": "yes"}).status_code == 403
    admin_client.post(f"{GROUPS}{group.pk}/change/", {"name": "bursary"})
    assert Group.objects.get(pk=group.pk).name == "bursary"


def test_a_new_token_is_shown_once_and_kept_nowhere(admin_client, reader, caplog):
    caplog.set_level("DEBUG")
    page = admin_client.post(f"{TOKENS}add/", {"name": "Feed", "user": reader.pk, "days": 30})
    [secret] = re.findall(r"octavo_[\w-]{43}", page.text)
    token = Token.objects.get()
    assert tokens.holder(secret) == reader
    assert (token.expires - token.created).days in (29, 30)
    assert "no-store" in page["Cache-Control"]
    assert "messages" not in page.cookies
    kept = [[session.get_decoded() for session in Session.objects.all()], caplog.text]
    kept += [list(model.objects.values()) for model in (Token, LogEntry)]
    kept += [admin_client.get(url).text for url in (TOKENS, f"{TOKENS}{token.pk}/change/")]
    assert secret not in str(kept)


def test_staff_see_make_and_revoke_only_their_own_tokens(client, manager, admin_user):
    other = token_of(admin_user)
    client.post(f"{TOKENS}add/", {"name": "Mine", "user": admin_user.pk})
    assert [(token.name, token.user) for token in client.get(TOKENS).context["cl"].result_list] == [("Mine", manager)]
    assert other.name not in client.get(f"{TOKENS}{other.pk}/change/", follow=True).text
    assert client.post(f"{TOKENS}{other.pk}/do/revoke/", {"_confirm": ""}).status_code == 404
    client.post(TOKENS, {"action": "revoke", "_selected_action": [t.pk for t in Token.objects.all()], "_confirm": ""})
    assert list(Token.objects.all()) == [other]


def test_tokens_take_a_permission(client, reader):
    client.force_login(reader)
    for url in TOKENS, f"{TOKENS}add/", f"{TOKENS}{token_of(reader).pk}/do/revoke/":
        assert client.post(url, {"name": "Mine", "_confirm": ""}).status_code == 403


def test_revoking_asks_first(admin_client, reader):
    url = f"{TOKENS}{token_of(reader).pk}/do/revoke/"
    for page in admin_client.get(url, {"_confirm": ""}), admin_client.post(url):
        assert "cannot be undone" in page.text
    assert "Revoked 1 token." in admin_client.post(url, {"_confirm": ""}, follow=True).text
    assert not Token.objects.exists()


@pytest.mark.parametrize("username", ["Reader", "nobody"])
def test_the_sign_in_page_says_when_to_try_again(client, reader, username):
    pages = [client.post("/admin/login/", {"username": username, "password": "wrong"}).text for _ in range(5)]
    pages.append(client.post("/admin/login/", {"username": username, "password": "foxed endpapers"}).text)
    limited = [bool(re.search(r"Too many failed sign-ins. Try again in \d+ second", page)) for page in pages]
    assert limited == [False] * 4 + [True] * 2
