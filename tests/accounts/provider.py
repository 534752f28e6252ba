"""An OpenID Connect provider on loopback. It signs real tokens, and holds its client to the secret and to PKCE."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

CLIENT_ID, CLIENT_SECRET = "octavo", "a-client-secret"
KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))


class Provider(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.person = {"sub": "1", "email": "Desk@example.org", "email_verified": True}
        #: What to change in the ID token and in the discovery document.
        self.claims, self.metadata = {}, {}
        self.key, self.grants = KEY, {}
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, url = self.server, urlsplit(self.path)
        if url.path == "/authorize":
            asked, code = dict(parse_qsl(url.query)), secrets.token_hex()
            provider.grants[code] = asked
            self.answer(
                {}, 302, Location=f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
            )
        elif url.path == "/keys":
            self.answer({"keys": [jwt.algorithms.RSAAlgorithm.to_jwk(KEY.public_key(), as_dict=True) | {"kid": "1"}]})
        elif url.path == "/userinfo":
            self.answer(provider.person, 200 if self.headers["Authorization"] == "Bearer access" else 401)
        else:
            paths = {"authorization_endpoint": "authorize", "token_endpoint": "token"}
            paths |= {"userinfo_endpoint": "userinfo", "jwks_uri": "keys"}
            endpoints = {name: f"{provider.url}/{path}" for name, path in paths.items()}
            self.answer({"issuer": provider.url} | endpoints | provider.metadata)

    def do_POST(self):
        provider = self.server
        sent = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        asked = provider.grants.pop(sent["code"])
        challenge = base64.urlsafe_b64encode(hashlib.sha256(sent["code_verifier"].encode()).digest()).decode()
        if "token_endpoint_auth_methods_supported" in provider.metadata:
            login = f"{sent['client_id']}:{sent['client_secret']}"
        else:
            login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        if (login, challenge.rstrip("=")) != (f"{CLIENT_ID}:{CLIENT_SECRET}", asked["code_challenge"]):
            self.answer({"error": "invalid_client", "error_description": login}, 401)
            return
        claims = {"iss": provider.url, "aud": CLIENT_ID, "sub": "1", "nonce": asked["nonce"], "exp": time.time() + 60}
        token = jwt.encode(claims | provider.claims, provider.key, "RS256", {"kid": "1"})
        self.answer({"id_token": token, "access_token": "access"})

    def answer(self, document, status=200, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *args):
        pass
