"""A PostgreSQL and a Redis of a test's own, which it may stop, kill and empty."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

PATIENCE_S = 90


def program(name):
    """Debian keeps PostgreSQL's server programs off the path."""
    packaged = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return shutil.which(name) or (str(packaged[-1]) if packaged else None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(read, is_ready=bool):
    """The value once it is ready, or as it is when patience ends."""
    deadline = time.monotonic() + PATIENCE_S
    while not is_ready(value := read()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return value


class Postgres:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self._user = "nobody" if getpass.getuser() == "root" else None  # it refuses to run as root
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "--username=feederwise", "--auth=trust", "--encoding=UTF8", "--no-sync")

    def url(self, database="postgres"):
        return f"postgresql://feederwise@127.0.0.1:{self.port}/{database}"

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "start", "--wait", f"--log={self.folder}/log", f"--options={options}")

    def stop(self, mode="fast"):
        """`immediate` is as a crash."""
        self._run("pg_ctl", "stop", f"--mode={mode}", check=False)

    def create(self, database):
        subprocess.run([program("psql"), self.url(), "-qc", f"CREATE DATABASE {database}"], check=True)
        return self.url(database)

    def _run(self, name, *arguments, check=True):
        environment = os.environ | {"PGDATA": str(self.folder)}
        options = {"user": self._user, "cwd": self.folder, "stdout": subprocess.DEVNULL}
        subprocess.run([program(name), *arguments], env=environment, check=check, **options)


class Redis:
    def __init__(self, command=("redis-server", "--save", "")):
        self.port, self._command = free_port(), command
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        """It comes back empty."""
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        self._process = subprocess.Popen([*self._command, *address], stdout=subprocess.DEVNULL)
        ping = ["redis-cli", "-p", str(self.port), "ping"]
        assert eventually(lambda: subprocess.run(ping, capture_output=True).stdout.strip() == b"PONG")

    @contextmanager
    def hanging(self):
        """The system still accepts its connections, and nothing answers them."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def stop(self):
        self._process.kill()
        self._process.wait()


@contextmanager
def postgres():
    with tempfile.TemporaryDirectory(prefix="feederwise-postgres-") as folder:
        server = Postgres(Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop("immediate")


@contextmanager
def redis(*command):
    server = Redis(*command)
    server.start()
    try:
        yield server
    finally:
        server.stop()
