"""What can be done on a server, whatever its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import BinaryIO

from . import sockets
from .destination import Destination
from .errors import NegativeReply, TransferError, explain, has_control_characters
from .trust import Trust


class _CallbackFailed(Exception):
    """Carries an exception of the caller's own code past the translation of the libraries' exceptions."""

    def __init__(self, error: Exception) -> None:
        self.error = error


class Remote(ABC):
    """A logged-in connection. Names are of files in the destination's directory, which is entered at first need.

    An operation that fails raises TransferError. A rename whose failure is `transient` may still have happened.
    """

    #: Whether the protocol itself can refuse to replace a file, so that `replace=False` has an effect.
    can_keep_files = False

    def __init__(self, connected: sockets.TimedSocket, destination: Destination, password: str) -> None:
        self._socket = connected
        self._destination = destination
        self._password = password
        self._entered = False
        self._broken = False
        #: What staff should know although all went well, in sentences.
        self.remarks: list[str] = []

    def enter_directory(self, create: bool) -> None:
        """Go to the destination's directory; with `create`, make every missing level."""
        directory = self._destination.directory
        if self._entered or not directory:
            return
        with self._attempt(f"enter the directory {directory}", sockets.STALL_SECONDS):
            try:
                is_sure = self._change_directory(directory)
            except NegativeReply:
                if not create:
                    raise
                self._create_and_enter(directory)
            else:
                if create and not is_sure:
                    self._make_levels(directory)
        self._entered = True

    def write(self, name: str, stream: BinaryIO, *, replace: bool = True) -> None:
        """Create or overwrite a file, and return once the server has confirmed all of it."""
        with self._on_files(f"write {name}", name):
            self._write(name, stream, replace)

    def exists(self, name: str) -> bool:
        """False only when the server says that the file is not there. Any doubt raises."""
        with self._on_files(f"tell whether {name} exists", name):
            return self._exists(name)

    def rename(self, old: str, new: str, *, replace: bool = True) -> None:
        """Rename in one step. A file called `new` is replaced if the server can; if not, this raises."""
        with self._on_files(f"rename {old} to {new}", old, new):
            self._rename(old, new, replace)

    def remove(self, name: str) -> None:
        """Remove a file. It is an error if there is none."""
        with self._on_files(f"remove {name}", name):
            self._remove(name)

    def _create_and_enter(self, directory: str) -> None:
        rejection = self._make_levels(directory)
        try:
            self._change_directory(directory)
        except NegativeReply as error:
            if rejection is None or error.transient:
                raise
            raise NegativeReply(f"it could not be created: {rejection}", transient=rejection.transient) from None

    def _make_levels(self, directory: str) -> NegativeReply | None:
        """Returns why a level was not made, which for one that exists is no fault."""
        path = PurePosixPath(directory)
        if directory.lstrip("/").startswith("~"):
            return NegativeReply("this server does not know ~ as a home directory; give the whole path")
        rejection = None
        for level in reversed([path, *path.parents]):
            # A level that exists is refused too, in words that vary, so only entering shows success.
            try:
                if level.name:
                    self._make_directory(str(level))
                    self.remarks += [f"The directory {directory} was missing, and was made"] * (level == path)
            except NegativeReply as error:
                if not (rejection and rejection.transient):
                    rejection = error
        return rejection

    @contextmanager
    def _on_files(self, action: str, *names: str) -> Iterator[None]:
        for name in names:
            if name.strip() in ("", ".", "..") or "/" in name or "\\" in name or has_control_characters(name):
                raise TransferError(f"Could not {action}: file name not allowed")
        self.enter_directory(create=False)
        with self._attempt(action, sockets.STALL_SECONDS):
            yield

    @contextmanager
    def _attempt(self, action: str, seconds: float) -> Iterator[None]:
        if self._broken:
            raise explain(EOFError(), action)
        try:
            with self._socket.limited(seconds):
                yield
        except TransferError:
            raise
        except _CallbackFailed as failed:
            raise failed.error from None
        except Exception as error:  # On a malformed answer the libraries raise anything, even IndexError.
            cause = TimeoutError() if self._socket.timed_out else self._interpret(error)
            if not isinstance(cause, NegativeReply):
                # A late answer to this request must never be read as the answer to the next.
                self._broken = True
                self._socket.cut()
            raise explain(cause, action, self._password) from None

    @staticmethod
    def _remember(trust: Trust, host_key: str) -> None:
        try:
            if trust.remember:
                trust.remember(host_key)
        except Exception as error:
            raise _CallbackFailed(error) from None

    @abstractmethod
    def _interpret(self, error: Exception) -> Exception:
        """Put an exception of the protocol's library in terms that `explain` knows."""

    @abstractmethod
    def _log_in(self, username: str, private_key: str, trust: Trust) -> None: ...

    @abstractmethod
    def _change_directory(self, path: str) -> bool:
        """False if the server does not say whether the directory exists."""

    @abstractmethod
    def _make_directory(self, path: str) -> None: ...

    @abstractmethod
    def _write(self, name: str, stream: BinaryIO, replace: bool) -> None: ...

    @abstractmethod
    def _exists(self, name: str) -> bool: ...

    @abstractmethod
    def _rename(self, old: str, new: str, replace: bool) -> None: ...

    @abstractmethod
    def _remove(self, name: str) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...
