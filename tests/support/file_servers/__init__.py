"""Real FTP, FTPS and SFTP servers on loopback, in threads, that a test can watch and upset.

    with file_server("SFTP") as server:
        server.on = lambda event, name: ...

`on` is called in the connection's own thread, before the reply is sent, with "write_started", "write_finished",
"before_rename" (the old name) or "after_rename" (the new name). It may block, or raise DropConnection. Anything
else that it raises fails the test when the server is left.
"""

from .base import DropConnection, SilentServer
from .ftp import FtpServer, FtpsServer
from .sftp import SftpServer, new_host_key

__all__ = ["PROTOCOLS", "DropConnection", "SilentServer", "file_server", "new_host_key"]

PROTOCOLS = ("FTP", "FTPS", "SFTP")


def file_server(protocol):
    return {"FTP": FtpServer, "FTPS": FtpsServer, "SFTP": SftpServer}[protocol]()
