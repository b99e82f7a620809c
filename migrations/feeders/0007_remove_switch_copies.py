from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("feeders", "0006_operations_from_switchings")]

    # The proxy keeps the old table's content type, and so the permissions that have been granted on it.
    operations = [
        migrations.RemoveField(
            model_name="device",
            name="is_switched",
        ),
        migrations.DeleteModel(
            name="Switching",
        ),
        migrations.CreateModel(
            name="Switching",
            fields=[],
            options={
                "verbose_name": "switching log entry",
                "verbose_name_plural": "switching log entries",
                "proxy": True,
                "default_permissions": ["add", "view"],
                "indexes": [],
                "constraints": [],
            },
            bases=("feeders.operation",),
        ),
    ]
