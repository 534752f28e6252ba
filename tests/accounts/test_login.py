from datetime import datetime, timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from accounts import tasks
from accounts.models import LoginAttempt, Token
from tests.support.api import Api, new_id

ACCESS, REFRESH = "folioAccessToken", "folioRefreshToken"


def works(secret):
    return Api().get("/ledger", headers={"x-okapi-token": secret}).status_code == 200


def cookies(response):
    return response.cookies[ACCESS].value, response.cookies[REFRESH].value


def send(route, refresh):
    return Api().post(f"/authn/{route}", headers={"cookie": f"{REFRESH}={refresh}"})


def failure(response):
    return response.status_code, response.json()["errors"][0]["code"]


def let_pass(**time):
    Token.objects.update(expires=F("expires") - timedelta(**time))
    LoginAttempt.objects.update(at=F("at") - timedelta(**time))


class TestLogin:
    def test_the_older_login_gives_a_lasting_token_in_body_and_header(self, log_in):
        response = log_in("login")
        assert (response.status_code, response.json()) == (201, {"okapiToken": response["x-okapi-token"]})
        let_pass(days=400)
        assert works(response["x-okapi-token"])

    def test_it_sets_two_cookies_and_says_when_they_end(self, log_in):
        before = timezone.now().replace(microsecond=0)
        response = log_in()
        assert response.status_code == 201
        for name, key, path, seconds in (ACCESS, "access", "/", 600), (REFRESH, "refresh", "/authn", 604800):
            cookie = response.cookies[name]
            flags = [cookie[flag] for flag in ("path", "max-age", "httponly", "samesite", "secure")]
            assert flags == [path, seconds, True, "Strict", ""]
            ends = datetime.strptime(response.json()[f"{key}TokenExpiration"], "%Y-%m-%dT%H:%M:%S%z")
            assert before <= ends - timedelta(seconds=seconds) <= timezone.now()
        assert response.client.get("/ledger").status_code == 200

    def test_cookies_are_secure_on_https(self, reader):
        login = {"username": "Reader", "password": "foxed endpapers"}
        response = Api().post("/authn/login-with-expiry", login, secure=True)
        assert [response.cookies[name]["secure"] for name in (ACCESS, REFRESH)] == [True, True]

    def test_it_knows_a_user_by_id_or_by_name_in_any_case(self, log_in, reader):
        assert log_in(username="rEADER").status_code == 201
        assert log_in(username=None, userId=str(reader.pk)).status_code == 201

    @pytest.mark.parametrize("route", ["login", "login-with-expiry"])
    def test_it_does_not_tell_why_a_login_failed(self, log_in, make_user, route):
        gone = make_user(username="gone", password="foxed endpapers")
        gone.is_active = False
        gone.save()
        faults = [{"password": "x"}, {"username": "nobody"}, {"username": "gone"}]
        faults += [{"username": None, "userId": user_id} for user_id in (new_id(), "12")]
        answers = [log_in(route, **fault) for fault in faults]
        assert failure(answers[0]) == (422, "wrong.username.or.wrong.password.or.account.blocked")
        assert len({(answer.status_code, answer.content) for answer in answers}) == 1
        assert not Token.objects.exists()

    @pytest.mark.parametrize("name", ["username", "password"])
    @pytest.mark.parametrize("value", [None, "", 7, "a\0"])
    def test_it_asks_for_what_is_missing(self, log_in, name, value):
        response = log_in(**{name: value})
        assert response.status_code == 400
        assert f"You must provide a {name}" in response.text

    def test_it_refuses_another_tenant(self, log_in, settings):
        settings.TENANT = "east"
        assert [log_in(tenant=tenant).status_code for tenant in ("east", "west")] == [201, 400]

    def test_an_expired_token_is_no_obstacle_to_a_new_login(self, log_in):
        client = log_in().client
        let_pass(minutes=10)
        assert client.get("/ledger").status_code == 401
        client.post("/authn/login-with-expiry", {"username": "Reader", "password": "foxed endpapers"})
        assert client.get("/ledger").status_code == 200


class TestSessions:
    def test_a_refresh_token_buys_a_new_pair_and_opens_nothing_else(self, log_in):
        access, refresh = cookies(log_in())
        assert not works(refresh)
        assert send("refresh", access).status_code == 422
        let_pass(days=6)
        new_access, new_refresh = cookies(send("refresh", refresh))
        assert (works(access), works(new_access)) == (False, True)
        assert send("refresh", new_refresh).status_code == 201

    def test_using_it_twice_ends_every_session_of_the_user(self, log_in):
        _, copied = cookies(log_in())
        sessions = [cookies(log_in()), cookies(send("refresh", copied))]
        assert failure(send("refresh", copied)) == (422, "token.refresh.unprocessable")
        for access, refresh in sessions:
            assert (works(access), send("refresh", refresh).status_code) == (False, 422)

    def test_it_runs_out_after_a_week(self, log_in):
        _, refresh = cookies(log_in())
        let_pass(days=7)
        assert failure(send("refresh", refresh)) == (422, "token.refresh.unprocessable")

    def test_refresh_and_logout_need_the_cookie(self, db):
        assert failure(Api().post("/authn/refresh")) == (400, "token.parse.failure")
        assert failure(Api().post("/authn/logout")) == (422, "token.logout.unprocessable")

    @pytest.mark.parametrize(("route", "others_stay"), [("logout", True), ("logout-all", False)])
    def test_logging_out_ends_one_session_or_all(self, log_in, reader, route, others_stay):
        (access, refresh), (other, _), program = cookies(log_in()), cookies(log_in()), Api(reader)
        response = send(route, refresh)
        assert (response.status_code, [cookie["max-age"] for cookie in response.cookies.values()]) == (204, [0, 0])
        assert (works(access), send("refresh", refresh).status_code, works(other)) == (False, 422, others_stay)
        assert program.get("/ledger").status_code == 200

    def test_deactivating_a_user_ends_everything_at_once(self, log_in, reader):
        (access, refresh), program = cookies(log_in()), Api(reader)
        reader.is_active = False
        reader.save()
        assert not works(access)
        assert (send("refresh", refresh).status_code, program.get("/ledger").status_code) == (422, 401)

    @pytest.mark.parametrize(
        "change", [lambda user: user.set_password("new"), lambda user: user.set_unusable_password()]
    )
    def test_changing_the_password_ends_logins_but_not_long_lived_tokens(self, log_in, reader, change):
        secrets, program = [cookies(log_in())[0], log_in("login")["x-okapi-token"]], Api(reader)
        reader.save()
        assert all(map(works, secrets))
        change(reader)
        reader.save()
        assert not any(map(works, secrets))
        assert program.get("/ledger").status_code == 200

    def test_pruning_removes_only_what_has_run_out(self, log_in):
        log_in(), log_in("login"), log_in(password="x")
        tasks.prune(timestamp=0)
        assert (Token.objects.count(), LoginAttempt.objects.count()) == (3, 1)
        let_pass(minutes=11)
        tasks.prune(timestamp=0)
        assert sorted(Token.objects.values_list("kind", flat=True)) == ["login", "refresh"]
        assert not LoginAttempt.objects.exists()


class TestThrottling:
    @pytest.mark.parametrize("username", ["Reader", "nobody"])
    def test_five_failures_bring_a_pause_that_doubles(self, log_in, username):
        for name in username, username.upper(), username.lower(), username, username:
            assert "Retry-After" not in log_in(username=name, password="x")
        paused = log_in(username=username)
        assert (paused.status_code, int(paused["Retry-After"]) <= 15) == (422, True)
        let_pass(seconds=15)
        assert "Retry-After" not in log_in(username=username, password="x")
        let_pass(seconds=15)
        assert "Retry-After" in log_in(username=username)

    def test_a_right_password_after_the_pause_clears_the_count(self, log_in):
        for _ in range(5):
            log_in(password="x")
        let_pass(seconds=15)
        assert log_in().status_code == 201
        log_in(password="x")
        assert log_in().status_code == 201

    def test_guesses_from_elsewhere_keep_the_user_out_only_when_they_are_many(self, log_in):
        for number in range(50):
            if number == 49:
                assert log_in().status_code == 201
            log_in(password="x", address=f"127.0.1.{number // 5}")
        assert "Retry-After" in log_in()

    def test_the_admins_login_shares_the_pause(self, log_in, client):
        for password in [*"abcde", "foxed endpapers"]:
            assert client.post("/admin/login/", {"username": "Reader", "password": password}).status_code == 200
        assert "Retry-After" in log_in()

    def test_it_does_not_keep_what_was_typed(self, log_in):
        log_in(username="foxed endpapers")
        assert "foxed" not in str(LoginAttempt.objects.values().get()).lower()
