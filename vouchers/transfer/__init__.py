"""Files to an SFTP, FTP or FTPS server. Knows nothing of Django or of vouchers."""

from .connection import connect
from .destination import Destination
from .errors import HostKeyChanged, TransferError
from .remote import Remote
from .trust import Trust, fingerprint

__all__ = ["Destination", "HostKeyChanged", "Remote", "TransferError", "Trust", "connect", "fingerprint"]
