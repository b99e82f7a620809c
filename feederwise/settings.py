"""One set of settings for both modes: embedded by default, PostgreSQL and Celery by environment."""

import gc
import os
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any, cast

import django_stubs_ext

from feederwise import environment, logs
from feederwise.workspace import appearance

django_stubs_ext.monkeypatch()  # lets annotations subscript Django's classes
# A network is many small objects that live long. By default the collector keeps walking them all.
gc.set_threshold(50_000, 20, 20)

IS_PRODUCTION = environment.is_on("FEEDERWISE_PRODUCTION")
if IS_PRODUCTION:
    environment.check_production()

HOME = environment.data_folder()
SECRET_KEY = environment.secret_key(HOME)
DEBUG = environment.is_on("FEEDERWISE_DEBUG")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *environment.listed("FEEDERWISE_ALLOWED_HOSTS")]

# Behind a proxy that ends TLS, and that overwrites this header on every request.
_is_behind_tls = environment.is_on("FEEDERWISE_HTTPS", default=IS_PRODUCTION)
if _is_behind_tls:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
PROXY_COUNT = environment.count("FEEDERWISE_PROXIES", default=int(_is_behind_tls))

TIME_ZONE = environment.time_zone()
USE_TZ = True
USE_I18N = False
FORMAT_MODULE_PATH = "feederwise.formats"

DATABASES = {"default": environment.database(HOME)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# The wheel carries the top-level folder inside this package.
_in_wheel = (Path(__file__).parent / "migrations").is_dir()
MIGRATIONS_PACKAGE = "feederwise.migrations" if _in_wheel else "migrations"
_APPS_WITH_TABLES = ["foundation", "feeders", "outages", "reliability", "assetmgmt"]
MIGRATION_MODULES = {"feederwise": None} | {app: f"{MIGRATIONS_PACKAGE}.{app}" for app in _APPS_WITH_TABLES}

INSTALLED_APPS = [
    "feederwise",
    "assetmgmt",
    "reliability",
    "outages",
    "feeders",
    "foundation",
    "unfold",
    "unfold.contrib.filters",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "auditlog",
    "axes",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "feederwise.probes.answer_probes",
    "feederwise.access.addresses.see_past_proxies",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "feederwise.logs.log_requests",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "foundation.api.limits.limit_requests",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "foundation.api.change_log.ChangeLogMiddleware",
    "axes.middleware.AxesMiddleware",
    "feederwise.clashes.ClashMiddleware",
]
ROOT_URLCONF = "feederwise.urls"
WSGI_APPLICATION = "feederwise.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "feederwise.access.oidc.offer",
            ]
        },
    }
]

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # served from the packages: there is no collectstatic step
# MapLibre GL's script and styles. The package is only located: importing it would slow every command.
_maplibre = Path(cast(Any, find_spec("maplibre")).origin).parent
STATICFILES_DIRS = [("maplibre", _maplibre / "srcjs")]
MEDIA_ROOT = HOME / "uploads"

DATA_UPLOAD_MAX_MEMORY_SIZE = 32_000_000
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000
DATA_UPLOAD_MAX_NUMBER_FILES = 500
REQUESTS_A_MINUTE = {
    "ingest": environment.count("FEEDERWISE_INGEST_RATE", default=30_000, least=1),
    "API": environment.count("FEEDERWISE_API_RATE", default=3000, least=1),
    "sign-in": 120,
}
# All that a token with the scope `ingest` may do is to post to these.
INGEST_ROUTES = {
    f"api:{name}"
    for name in (
        "faultevent-list",
        "message-list",
        "message-cim",
        "recording-list",
        "sagreport-list",
        "readings",
    )
}

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "feeders.personal_data.PersonalDataBackend",
    "django.contrib.auth.backends.ModelBackend",
]
OIDC = environment.oidc()
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword")
]
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]  # together, or one user locks out an office
AXES_FAILURE_LIMIT = 10
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False
AXES_COOLOFF_MESSAGE = "Too many failed sign-ins. Try again in 15 minutes, or ask an administrator."

AUDITLOG_CID_HEADER = None
AUDITLOG_MASK_CALLABLE = "foundation.services.change_log.withheld"
# Besides the tables that register themselves. Of a result, who asked for it and who removed it.
AUDITLOG_INCLUDE_TRACKING_MODELS = [
    {
        "model": "auth.User",
        "exclude_fields": ["last_login"],
        "mask_fields": ["password"],
        "m2m_fields": {"groups", "user_permissions"},
    },
    {"model": "auth.Group", "m2m_fields": {"permissions"}},
    {"model": "outages.Evidence", "include_fields": ["outage", "kind", "subject"]},
    {"model": "outages.Recording", "include_fields": ["file_name"]},
    {"model": "reliability.Study", "include_fields": ["kind", "network"]},
    {"model": "assetmgmt.MaintenanceStudy", "include_fields": ["kind", "network"]},
    {"model": "assetmgmt.LifetimeStudy", "include_fields": ["asset_class"]},
]

CELERY_BROKER_URL = os.environ.get("REDIS_URL") or None  # none: the embedded runner polls the job table
CELERY_BROKER_TRANSPORT_OPTIONS = {
    # Installations that share a Redis must not take each other's messages.
    "global_keyprefix": f"feederwise:{Path(DATABASES['default']['NAME']).name}:",
    "socket_connect_timeout": 1,
    "socket_timeout": 1,  # a Redis that hangs accepts connections, and answers nothing
    "max_retries": 0,
}
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_PUBLISH_RETRY = False  # a request never waits for Redis; the tick sends the message again
CELERY_DB_REUSE_MAX = 10_000  # Celery would connect anew for each job, which slows short jobs markedly
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_BEAT_SCHEDULER = "feederwise.beat:Clock"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "foundation.api.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["foundation.api.permissions.ModelPermissions"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["foundation.api.parsers.JsonParser"],
    "DEFAULT_THROTTLE_CLASSES": ["foundation.api.limits.RateLimit"],
    "UNICODE_JSON": False,  # a refusal may quote half a surrogate pair, which UTF-8 cannot carry
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "foundation.api.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "foundation.api.errors.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Feederwise API",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

UNFOLD = appearance.UNFOLD

LOGGING = logs.configuration(as_json=IS_PRODUCTION, level="INFO" if IS_PRODUCTION else "WARNING")
