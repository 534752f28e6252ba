"""Secrets at rest. The first key encrypts; any of them decrypts."""

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings

from core.problems import refusal


def _keys() -> MultiFernet:
    return MultiFernet([Fernet(key) for key in settings.ENCRYPTION_KEYS])


def encrypt(secret: str) -> str:
    return _keys().encrypt(secret.encode()).decode()


def decrypt(token: str) -> str:
    try:
        return _keys().decrypt(token).decode()
    except InvalidToken:
        raise refusal(
            "was encrypted with a key that this installation lacks: "
            "add that key to OCTAVO_ENCRYPTION_KEY, or enter the password again",
            key="password",
        ) from None
