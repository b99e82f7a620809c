from importlib import import_module

from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate, pre_save


class FeederwiseConfig(AppConfig):
    name = "feederwise"

    def ready(self) -> None:
        from django.contrib.auth.management import create_permissions

        from feederwise.access import leaving, roles
        from foundation import plausibility

        import_module("feederwise.celery")
        plausibility.guard_all_fields()
        pre_save.connect(leaving.end_access, sender="auth.User")
        # Permissions are made app by app, so the roles wait for the last.
        last = [each for each in apps.get_app_configs() if each.models_module][-1]
        post_migrate.connect(create_permissions, sender=last)  # Django's own call would come after ours
        post_migrate.connect(roles.install, sender=last)
