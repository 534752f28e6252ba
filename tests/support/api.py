import uuid

from django.test import Client

from accounts import tokens
from accounts.models import Token
from core.values import json


def new_id():
    return str(uuid.uuid4())


class Api(Client):
    """Django's test client with a real token, sending and reading JSON with exact decimals."""

    def __init__(self, user=None):
        super().__init__(headers={"x-okapi-token": tokens.issue(Token(user=user, name="test"))} if user else {})

    def post(self, path, data=b"", content_type="application/json", **extra):
        return self.generic("POST", path, _encoded(data), content_type, **extra)

    def put(self, path, data=b"", content_type="application/json", **extra):
        return self.generic("PUT", path, _encoded(data), content_type, **extra)

    def create(self, path, record):
        response = self.post(path, record)
        assert response.status_code == 201, response.content
        return json.loads(response.content)

    def read(self, path, **parameters):
        response = self.get(path, parameters)
        assert response.status_code == 200, response.content
        return json.loads(response.getvalue())

    def find(self, path, query="", **parameters):
        return next(iter(self.read(path, query=query, **{"limit": 1000} | parameters).values()))


def _encoded(data):
    return data if isinstance(data, str | bytes) else json.dumps(data)
