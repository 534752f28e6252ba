"""Running an installation: its database, web server and worker, backups, keys and monitoring."""
