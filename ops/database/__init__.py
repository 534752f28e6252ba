"""The database backend that the settings name, and the embedded PostgreSQL that it starts."""
