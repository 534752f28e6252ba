import ipaddress
import logging
import signal
import socket
import sys
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError

from ops import demo
from ops.management.commands import serve


class Command(serve.Command):
    help = "Run a separate, throw-away Octavo with sample data. It sends nothing outside this machine."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8001, help="Port to listen on (default: %(default)s).")
        parser.set_defaults(host="127.0.0.1", workers=1, tls_cert=None, tls_key=None, no_worker=False)

    def check_options(self, **options: Any) -> None:
        if not settings.DEMO:
            raise CommandError("The demo needs settings of its own. Start it with `manage.py demo`.")
        for number in signal.SIGTERM, signal.SIGHUP:
            if signal.getsignal(number) == signal.SIG_DFL:  # which would leave the data folder behind
                signal.signal(number, lambda *_: sys.exit())
        sys.addaudithook(refuse_name_lookups)
        super().check_options(**options)
        self.say("Setting up a sample library ...")

    def handle(self, *args: Any, **options: Any) -> None:
        logging.disable(logging.WARNING)  # the sample data has an export that fails
        with demo.running() as library:
            logging.disable(logging.NOTSET)
            self.say(f"Sign in with the password {library.password} as one of: {', '.join(library.logins)}")
            self.say(f"Nothing leaves this machine, and {settings.DATA_DIR} is removed when the demo stops.")
            super().handle(*args, **options)


def refuse_name_lookups(event: str, arguments: tuple[Any, ...]) -> None:
    """Checking a host name against the allowed addresses takes a DNS query, and the demo must send nothing out."""
    if event == "socket.getaddrinfo" and arguments[0] not in (None, "localhost"):
        try:
            ipaddress.ip_address(str(arguments[0]))
        except ValueError:
            raise socket.gaierror(socket.EAI_NONAME, "The demo looks up no host names") from None
