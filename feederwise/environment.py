"""What the settings take from environment variables and the data folder."""

import os
import secrets
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import dj_database_url
import platformdirs
from django.core.exceptions import ImproperlyConfigured

SHORTEST_KEY = 50
CONNECT_SECONDS = 5


def data_folder() -> Path:
    folder = Path(os.environ.get("FEEDERWISE_HOME") or platformdirs.user_data_dir("feederwise"))
    folder = folder.expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"FEEDERWISE_HOME: cannot use {folder}: {error.strerror}") from error
    return folder


def is_on(variable: str, default: bool = False) -> bool:
    """A misspelt value must not quietly turn a protection off."""
    value = os.environ.get(variable, "")
    if value not in ("", "0", "1"):
        raise ImproperlyConfigured(f"{variable}: give 1 or 0, not {value!r}")
    return value == "1" if value else default


def count(variable: str, default: int, least: int = 0) -> int:
    value = os.environ.get(variable) or str(default)
    if not value.isdecimal() or int(value) < least:
        raise ImproperlyConfigured(f"{variable}: give a whole number from {least}, not {value!r}")
    return int(value)


def oidc() -> dict[str, str]:
    """Empty where there is no single sign-on."""
    variables = {key: f"FEEDERWISE_OIDC_{key.upper()}" for key in ("issuer", "client_id", "client_secret")}
    given = {key: os.environ.get(variable, "") for key, variable in variables.items()}
    if not any(given.values()):
        return {}
    if missing := [variables[key] for key, value in given.items() if not value]:
        raise ImproperlyConfigured(f"{missing[0]}: single sign-on needs it too")
    issuer = urlsplit(given["issuer"])
    if issuer.scheme != "https" and (issuer.scheme, issuer.hostname) != ("http", "127.0.0.1"):
        raise ImproperlyConfigured("FEEDERWISE_OIDC_ISSUER: give an address that starts with https://")
    return given | {"claim": os.environ.get("FEEDERWISE_OIDC_CLAIM") or "email"}


def check_production() -> None:
    if len(key := os.environ.get("FEEDERWISE_SECRET_KEY", "")) < SHORTEST_KEY or len(set(key)) < 5:
        raise ImproperlyConfigured(
            f"FEEDERWISE_SECRET_KEY: production needs {SHORTEST_KEY} random characters or more"
        )
    if is_on("FEEDERWISE_DEBUG"):
        raise ImproperlyConfigured("FEEDERWISE_DEBUG: it cannot be on in production")


def secret_key(folder: Path) -> str:
    if key := os.environ.get("FEEDERWISE_SECRET_KEY"):
        return key
    path = folder / "secret_key"
    if not path.exists():
        # Link a finished file into place, so that processes starting together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                os.link(draft.name, path)
            except FileExistsError:
                pass
            except OSError:  # a file system without hard links
                path.touch(mode=0o600)
                path.write_text(secrets.token_urlsafe(50))
    return path.read_text().strip()


def time_zone() -> str:
    name = os.environ.get("FEEDERWISE_TIME_ZONE") or "UTC"
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise ImproperlyConfigured(
            f"FEEDERWISE_TIME_ZONE: {name!r} is not a time zone; use a name such as America/Chicago"
        ) from error
    return name


def database(folder: Path) -> dict[str, Any]:
    config: dict[str, Any] = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": str(folder / "feederwise.sqlite3"),
    }
    if url := os.environ.get("DATABASE_URL"):
        try:
            config = dict(dj_database_url.parse(url, conn_max_age=60, conn_health_checks=True))
        except ValueError as error:
            raise ImproperlyConfigured("DATABASE_URL: expected postgresql://USER@HOST/NAME") from error
    if config["ENGINE"].endswith("sqlite3"):
        # Readers never wait, and a writer queues at BEGIN instead of failing halfway.
        config["OPTIONS"] = {
            "init_command": "PRAGMA journal_mode=WAL",
            "transaction_mode": "IMMEDIATE",
            "timeout": 60,
        }
    else:
        config["ENGINE"] = config["ENGINE"].replace("django.db.backends.postgresql", "feederwise.postgresql")
        config["OPTIONS"] = {"connect_timeout": CONNECT_SECONDS} | config.get("OPTIONS", {})
    return config


def listed(variable: str) -> list[str]:
    return [item.strip() for item in os.environ.get(variable, "").split(",") if item.strip()]
