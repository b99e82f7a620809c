"""Settings for `gunicorn --config python:feederwise.gunicorn`."""

from feederwise import logs

wsgi_app = "feederwise.wsgi:application"
worker_class = "gthread"
threads = 4
timeout = 120
control_socket_disable = True  # it would be made in the home folder, which a container cannot write
# The proxy's word on the scheme is Django's to take, and only where it is told to.
forwarded_allow_ips = ""
logconfig_dict = logs.configuration(as_json=True, level="INFO")
logconfig_dict["loggers"] |= {
    "gunicorn.error": {"handlers": [], "propagate": True},
    "gunicorn.access": {"handlers": [], "level": "WARNING"},  # `logs.log_requests` says more, and no query
}
