import uuid

import django.db.models.deletion
import django.db.models.functions.text
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import feeders.models.phases


class Migration(migrations.Migration):
    dependencies = [
        ("feeders", "0004_personal_data_permission"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="FormerConnection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "phases",
                    feeders.models.phases.PhasesField(
                        blank=True, default="", help_text="If empty, those of the load.", max_length=12
                    ),
                ),
                ("until", models.DateTimeField()),
            ],
            options={
                "ordering": ["until", "id"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Operation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "deleted_device",
                    models.CharField(
                        blank=True,
                        help_text="The name of a device that an earlier release deleted.",
                        max_length=200,
                    ),
                ),
                (
                    "phases",
                    feeders.models.phases.PhasesField(
                        blank=True, default="", help_text="Empty for all.", max_length=12
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        blank=True,
                        choices=[("open", "Open"), ("closed", "Closed")],
                        help_text="A cut is open. A jumper in place is closed.",
                        max_length=6,
                    ),
                ),
                ("occurred_at", models.DateTimeField(verbose_name="time")),
                (
                    "recorded_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="recorded"),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("staff", "Staff"),
                            ("order", "Switching order"),
                            ("scada", "SCADA"),
                            ("trip", "Trip"),
                            ("reclose", "Reclose"),
                            ("lockout", "Lockout"),
                            ("migrated", "Carried over"),
                        ],
                        default="staff",
                        max_length=10,
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=300)),
            ],
            options={
                "ordering": ["-id"],
                "default_permissions": (),
            },
        ),
        migrations.RemoveConstraint(
            model_name="branch",
            name="branch_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="bus",
            name="bus_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="customer",
            name="customer_account_unique",
        ),
        migrations.RemoveConstraint(
            model_name="customer",
            name="customer_meter_unique",
        ),
        migrations.RemoveConstraint(
            model_name="device",
            name="device_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="generator",
            name="generator_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="ied",
            name="ied_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="load",
            name="load_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="regulator",
            name="regulator_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="shunt",
            name="shunt_name_unique",
        ),
        migrations.RemoveConstraint(
            model_name="source",
            name="source_name_unique",
        ),
        migrations.AddField(
            model_name="branch",
            name="phases",
            field=feeders.models.phases.PhasesField(
                blank=True,
                default="",
                help_text="Letters, such as B or AC. If empty, ABC or those of its OpenDSS model.",
                max_length=12,
            ),
        ),
        migrations.AddField(
            model_name="branch",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="bus",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="customer",
            name="phases",
            field=feeders.models.phases.PhasesField(
                blank=True,
                default="",
                help_text="Letters, such as B or AC. If empty, those of its load.",
                max_length=12,
            ),
        ),
        migrations.AddField(
            model_name="customer",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="device",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="generator",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="ied",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="load",
            name="phases",
            field=feeders.models.phases.PhasesField(
                blank=True,
                default="",
                help_text="Letters, such as B or AC. If empty, those of its legs.",
                max_length=12,
            ),
        ),
        migrations.AddField(
            model_name="load",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="network",
            name="accounts_stamp",
            field=models.UUIDField(default=uuid.uuid4, editable=False),
        ),
        migrations.AddField(
            model_name="network",
            name="operations_stamp",
            field=models.UUIDField(default=uuid.uuid4, editable=False),
        ),
        migrations.AddField(
            model_name="regulator",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="shunt",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AddField(
            model_name="source",
            name="retired_at",
            field=models.DateTimeField(blank=True, editable=False, null=True, verbose_name="retired"),
        ),
        migrations.AlterField(
            model_name="load",
            name="customers",
            field=models.PositiveIntegerField(default=0, help_text="If it has more accounts, those count."),
        ),
        migrations.AddConstraint(
            model_name="branch",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="branch_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="bus",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="bus_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="customer",
            constraint=models.UniqueConstraint(
                django.db.models.functions.text.Lower("account"),
                models.F("network"),
                condition=models.Q(("retired_at", None)),
                name="customer_account_unique",
                violation_error_message="The network has this account already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="customer",
            constraint=models.UniqueConstraint(
                django.db.models.functions.text.Lower("meter"),
                models.F("network"),
                condition=models.Q(("retired_at", None), models.Q(("meter", ""), _negated=True)),
                name="customer_meter_unique",
                violation_error_message="Another account has this meter.",
            ),
        ),
        migrations.AddConstraint(
            model_name="device",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="device_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="generator",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="generator_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="ied",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="ied_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="load",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="load_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="regulator",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="regulator_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="shunt",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="shunt_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddConstraint(
            model_name="source",
            constraint=models.UniqueConstraint(
                models.F("network"),
                django.db.models.functions.text.Lower("name"),
                condition=models.Q(("retired_at", None)),
                name="source_name_unique",
                violation_error_message="The network has one of this name already.",
            ),
        ),
        migrations.AddField(
            model_name="formerconnection",
            name="customer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="former_connections",
                to="feeders.customer",
            ),
        ),
        migrations.AddField(
            model_name="formerconnection",
            name="load",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="former_connections",
                to="feeders.load",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="branch",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="cuts",
                to="feeders.branch",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="device",
            field=models.ForeignKey(
                blank=True,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="operations",
                to="feeders.device",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="from_bus",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="jumpers_from",
                to="feeders.bus",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="network",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="operations", to="feeders.network"
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="original",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="revisions",
                to="feeders.operation",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="to_bus",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="jumpers_to",
                to="feeders.bus",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="undoes",
            field=models.OneToOneField(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="undone_by",
                to="feeders.operation",
            ),
        ),
        migrations.AddField(
            model_name="operation",
            name="user",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddIndex(
            model_name="operation",
            index=models.Index(fields=["network", "occurred_at"], name="operation_by_time"),
        ),
        migrations.AddIndex(
            model_name="operation",
            index=models.Index(fields=["device", "occurred_at"], name="operation_by_device"),
        ),
        migrations.AddConstraint(
            model_name="operation",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        models.Q(
                            ("branch__isnull", True),
                            ("device__isnull", False),
                            ("from_bus__isnull", True),
                            ("to_bus__isnull", True),
                        ),
                        models.Q(
                            ("branch__isnull", False),
                            ("device__isnull", True),
                            ("from_bus__isnull", True),
                            ("to_bus__isnull", True),
                        ),
                        models.Q(
                            ("branch__isnull", True),
                            ("device__isnull", True),
                            ("from_bus__isnull", False),
                            ("to_bus__isnull", False),
                        ),
                        models.Q(
                            ("branch__isnull", True),
                            ("device__isnull", True),
                            ("from_bus__isnull", True),
                            ("to_bus__isnull", True),
                            models.Q(("deleted_device", ""), _negated=True),
                        ),
                        _connector="OR",
                    )
                ),
                name="operation_of_one_element",
                violation_error_message="An operation is of a device, a branch or a pair of buses.",
            ),
        ),
        migrations.AddConstraint(
            model_name="operation",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        ("state__in", ["open", "closed"]),
                        models.Q(("state", ""), ("undoes__isnull", False)),
                        _connector="OR",
                    )
                ),
                name="operation_sets_or_undoes",
                violation_error_message="An operation has a state, or undoes another.",
            ),
        ),
    ]
