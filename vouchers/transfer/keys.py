"""Key pairs for logging in by SSH. A private key is text in OpenSSH's form, without a passphrase."""

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from .errors import TransferError

_Key = ed25519.Ed25519PrivateKey | ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
_UNUSABLE = "must be an Ed25519, ECDSA or RSA private key in OpenSSH's or PEM form, from BEGIN to END"


def generate() -> str:
    return _as_text(ed25519.Ed25519PrivateKey.generate())


def tidied(pasted: str) -> str:
    """Raises TransferError, which never quotes the key."""
    try:
        return _as_text(_load(pasted.strip() + "\n"))
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        has_passphrase = "password" in str(error).lower()
        raise TransferError(
            "must have no passphrase; remove it with ssh-keygen -p" if has_passphrase else _UNUSABLE
        ) from None


def public_key(private_key: str) -> str:
    """A line for the server's `authorized_keys`."""
    public = _load(private_key).public_key()
    return f"{public.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode()} octavo"


def _load(text: str) -> _Key:
    load = serialization.load_ssh_private_key if "OPENSSH" in text[:50] else serialization.load_pem_private_key
    if not isinstance(key := load(text.encode(), None), _Key):
        raise ValueError
    return key


def _as_text(key: _Key) -> str:
    form = serialization.PrivateFormat.OpenSSH
    return key.private_bytes(serialization.Encoding.PEM, form, serialization.NoEncryption()).decode()
