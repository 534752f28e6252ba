from django.dispatch import Signal

# Sent by `serve` once the database is migrated, before the first request.
# Its argument `say` is a callable that prints a line for the operator.
starting = Signal()
