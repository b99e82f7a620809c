import errno
import ipaddress
import logging
import os
import secrets
import signal
import socket
import threading
from contextlib import nullcontext, suppress
from typing import Any

import waitress
from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.management.base import CommandError, CommandParser
from django.core.wsgi import get_wsgi_application
from django.db import connection

from feederwise.demo import loader
from foundation.management.base import ProductCommand, is_migrated
from foundation.models import Job
from foundation.services.embedded import EmbeddedRunner

ADMIN = "admin"
THREADS = 32  # writers that wait for an import must leave some for the messages


class Command(ProductCommand):
    help = "Bring the database up to date and serve the site. With no REDIS_URL, run the jobs too."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--demo", action="store_true", help="load a simulated utility, if nothing is stored"
        )
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (%(default)s)")
        parser.add_argument("--port", type=int, default=8000, help="%(default)s, or 0 for any that is free")

    def run(self, **options: Any) -> None:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.default_int_handler)
        # The port is claimed first, so that a second server stops before it touches the data.
        with _listen(options["host"], options["port"]) as listener, suppress(KeyboardInterrupt):
            self._prepare_data(with_demo=options["demo"])
            url = self._open_to(options["host"], listener)
            logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a page's files come in a burst
            server = waitress.create_server(
                get_wsgi_application(),
                sockets=[listener],
                threads=THREADS,
                clear_untrusted_proxy_headers=False,  # the settings say which of them to believe
            )
            with nullcontext() if settings.CELERY_BROKER_URL else EmbeddedRunner():
                self._announce(url, _create_admin(), as_json=options["json"])
                connection.close()
                server.run()
        self._tell("Feederwise has stopped.")
        if any(thread.name in Job.Queue.values for thread in threading.enumerate()):
            os._exit(0)  # a solver that is still running cannot be interrupted, and would break Python's exit

    def _prepare_data(self, *, with_demo: bool) -> None:
        if not is_migrated():
            self._tell("Preparing the database...")
        call_command("migrate", interactive=False, verbosity=0)  # always, for the readings store's sake
        if with_demo and not loader.is_loaded():
            if loader.holds_own_data():
                self.warn(
                    "The demo is not loaded, because its simulated outages would stand among your own. "
                    "To see it, set FEEDERWISE_HOME to an empty folder and leave DATABASE_URL unset."
                )
            else:
                self._tell("Loading the simulated utility...")
                loader.load()
        elif loader.is_loaded() and loader.holds_own_data():
            self.warn(
                "This database holds the simulated utility beside your own data, and they share lists and "
                "crews. Keep a real utility in a FEEDERWISE_HOME or database of its own."
            )

    def _open_to(self, host: str, listener: socket.socket) -> str:
        """Lets Django answer to the host, and gives the site's address."""
        bound, port, *_ = listener.getsockname()
        address = ipaddress.ip_address(bound)
        if not address.is_loopback:
            self.warn(
                "Other machines can reach this server, and its traffic is not encrypted. "
                "List the names that they use for it in FEEDERWISE_ALLOWED_HOSTS."
            )
        name = "localhost" if address.is_unspecified else f"[{host}]" if ":" in host else host
        settings.ALLOWED_HOSTS.append(name)
        return f"http://{name}:{port}/"

    def _announce(self, url: str, password: str | None, *, as_json: bool) -> None:
        if settings.CELERY_BROKER_URL:
            self._tell("REDIS_URL is set, so jobs wait for a Celery worker and schedules for Celery beat.")
        if as_json:
            self.show_json({"url": url, "username": password and ADMIN, "password": password})
        else:
            self.show(f"\nFeederwise is running at {url} (Ctrl-C stops it)")
            self.show(f"Data folder: {settings.HOME}")
            if password:
                self.show(f"Sign in as {ADMIN} with the password {password}")
                self.show("It is shown only this once.")
            self.show(f"To set a new password: feederwise changepassword {ADMIN}")
        self.stdout.flush()

    def _tell(self, progress: str) -> None:
        self.stderr.write(progress, style_func=str)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise CommandError(f"--port is a number from 0 to 65535, not {port}")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CommandError(
                f"Port {port} is in use. Stop the program that has it, or choose another with --port "
                f'(with make: make run ARGS="--port {port + 1}").'
            ) from error
        raise CommandError(f"Cannot listen on {host}, port {port}: {error.strerror}") from error


def _create_admin() -> str | None:
    """The password of the first administrator, or None if there is one already."""
    if User.objects.filter(is_superuser=True).exists() or User.objects.filter(username=ADMIN).exists():
        return None
    password = secrets.token_hex(10)
    User.objects.create_superuser(ADMIN, password=password)
    return password
