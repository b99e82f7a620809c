"""Django's backend for PostgreSQL, made safe behind a pooler such as pgbouncer."""

from typing import Any

from django.db.backends.postgresql import base


class DatabaseWrapper(base.DatabaseWrapper):
    def chunked_cursor(self) -> Any:
        """Keep a cursor on the server only in a transaction: outside one, the next fetch may go elsewhere."""
        return super().chunked_cursor() if self.in_atomic_block else self.cursor()
