"""What a domain builds on."""

from core import moved

moved.install()
