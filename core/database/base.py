"""Django's PostgreSQL backend, which also starts the embedded server when the settings name one."""

from collections.abc import Iterable
from typing import Any

from django.db import OperationalError
from django.db.backends.postgresql import base, client

from core.database import embedded
from core.database.cluster import ClusterError, program


class DatabaseClient(client.DatabaseClient):
    def runshell(self, parameters: Iterable[str]) -> None:
        if "EMBEDDED_IN" in self.connection.settings_dict:
            self.connection.get_connection_params()
            type(self).executable_name = str(program("psql"))
        super().runshell(parameters)


class DatabaseWrapper(base.DatabaseWrapper):
    client_class = DatabaseClient

    def get_connection_params(self) -> dict[str, Any]:
        if folder := self.settings_dict.get("EMBEDDED_IN"):
            try:
                self.settings_dict.update(HOST=str(embedded.attach(folder)), PORT=5432)
            except (ClusterError, OSError) as error:
                raise OperationalError(f"the embedded PostgreSQL did not start: {error}") from error
        return super().get_connection_params()
