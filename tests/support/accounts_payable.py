"""The far end of an upload, which would pay every voucher of every file that appears."""

import json

from tests.support.file_servers import DropConnection


class AccountsPayable:
    """Watches a file server. `paid` has a voucher's number once for each time that it arrived."""

    def __init__(self, server, collects=False):
        self.server, self.collects = server, collects
        self.paid, self._once = [], {}
        server.on = self._on

    def once(self, event, action):
        """Call `action` with the file's path at the server's next such event."""
        self._once[event] = action

    def hang_up_once(self, event):
        def hang_up(path):
            raise DropConnection

        self.once(event, hang_up)

    def files(self):
        return sorted(path for path in self.server.folder.rglob("*") if path.is_file())

    def receive(self, path):
        self.paid += [voucher["voucherNumber"] for voucher in json.loads(path.read_text())["batchedVouchers"]]
        if self.collects:
            path.unlink()

    def _on(self, event, name):
        path = next((path for path in self.files() if path.name == name), None)
        if event == "after_rename":
            self.receive(path)
        if action := self._once.pop(event, None):
            action(path)
