from datetime import timedelta

from django.core.management.color import no_style
from django.db import migrations

BATCH_ROWS = 500


def copy_switchings(apps, schema_editor):
    Operation = apps.get_model("feeders", "Operation")
    rows = [
        Operation(
            pk=old.pk,
            network_id=old.network_id,
            device_id=old.device_id,
            deleted_device="" if old.device_id else old.device_name or "?",
            state="open" if old.is_open else "closed",
            occurred_at=old.switched_at,
            recorded_at=old.switched_at,
            source="migrated",
            user_id=old.user_id,
            note=old.note,
        )
        for old in apps.get_model("feeders", "Switching").objects.order_by("switched_at", "pk")
    ]
    Operation.objects.bulk_create(rows, BATCH_ROWS)
    with schema_editor.connection.cursor() as cursor:
        for statement in schema_editor.connection.ops.sequence_reset_sql(no_style(), [Operation]):
            cursor.execute(statement)
    Operation.objects.bulk_create(unexplained(apps, {row.device_id: row for row in rows}), BATCH_ROWS)


def unexplained(apps, last_rows):
    """Return an entry for each device whose stored state is not the one that its log ends in."""
    Operation = apps.get_model("feeders", "Operation")
    devices = apps.get_model("feeders", "Device").objects.values_list(
        "pk", "network", "network__changed_at", "normally_open", "is_switched"
    )
    found = []
    for pk, network_id, changed_at, normally_open, is_switched in devices:
        last, is_open = last_rows.get(pk), normally_open != is_switched
        if is_open != (last.state == "open" if last else normally_open):
            at = max(changed_at, last.occurred_at + timedelta(microseconds=1)) if last else changed_at
            found.append(
                Operation(
                    network_id=network_id,
                    device_id=pk,
                    state="open" if is_open else "closed",
                    occurred_at=at,
                    source="migrated",
                    note="The state in which the register had it. When it was switched is not known.",
                )
            )
    return found


class Migration(migrations.Migration):
    dependencies = [("feeders", "0005_operations")]

    operations = [migrations.RunPython(copy_switchings)]
