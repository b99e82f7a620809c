import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("auth", "__first__"),
        ("feeders", "0007_remove_switch_copies"),
        ("outages", "0003_waiting_orders"),
    ]

    operations = [
        migrations.CreateModel(
            name="AffectedLoad",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "phases",
                    models.CharField(
                        blank=True,
                        help_text="Only the customers on just these phases. Empty for all.",
                        max_length=3,
                    ),
                ),
                ("started_at", models.DateTimeField(verbose_name="off")),
                ("ended_at", models.DateTimeField(blank=True, null=True, verbose_name="back")),
                (
                    "customers",
                    models.PositiveIntegerField(help_text="How many it stands for, as they were then."),
                ),
                ("kw", models.FloatField(verbose_name="average load (kW)")),
                ("kva", models.FloatField(verbose_name="load (kVA)")),
                ("how", models.CharField(blank=True, help_text="What brought them back.", max_length=200)),
                (
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        help_text="Only this one.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.customer",
                    ),
                ),
                (
                    "ended_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.operation",
                    ),
                ),
                (
                    "load",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.load",
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="affected_loads",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [models.Index(fields=["load", "ended_at"], name="affectedload_by_load")],
            },
        ),
        migrations.AddField(
            model_name="interruption",
            name="phases",
            field=models.CharField(
                blank=True, help_text="Only the customers on just these phases. Empty for all.", max_length=3
            ),
        ),
        migrations.AddField(
            model_name="interruption",
            name="customers",
            field=models.PositiveIntegerField(
                help_text="How many it stands for, as they were then.", null=True
            ),
        ),
        migrations.AddField(
            model_name="interruption",
            name="kw",
            field=models.FloatField(null=True, verbose_name="average load (kW)"),
        ),
        migrations.AddField(
            model_name="interruption",
            name="kva",
            field=models.FloatField(null=True, verbose_name="load (kVA)"),
        ),
        migrations.AlterModelOptions(
            name="interruption",
            options={"default_permissions": ()},
        ),
        migrations.CreateModel(
            name="Note",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField()),
                (
                    "written_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="written"),
                ),
                (
                    "is_replaced",
                    models.BooleanField(
                        default=False, help_text="A program has since set the notes as a whole."
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="note_entries",
                        to="outages.outage",
                    ),
                ),
                (
                    "written_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["written_at", "id"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Opening",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("logged", "In the switching log"),
                            ("held", "Stated by staff"),
                            ("predicted", "Predicted"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        help_text="That of its operation, or calls, meters or locator.", max_length=10
                    ),
                ),
                ("phases", models.CharField(blank=True, help_text="Empty for all.", max_length=3)),
                ("started_at", models.DateTimeField(verbose_name="start")),
                ("ended_at", models.DateTimeField(blank=True, null=True, verbose_name="end")),
                ("how", models.CharField(blank=True, help_text="What ended it.", max_length=200)),
                (
                    "is_end_inferred",
                    models.BooleanField(default=False, help_text="Later messages can move its end."),
                ),
                ("momentary_operations", models.PositiveIntegerField(default=0)),
                (
                    "branch",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.branch",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.customer",
                    ),
                ),
                (
                    "device",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.device",
                    ),
                ),
                (
                    "load",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.load",
                    ),
                ),
                (
                    "operation",
                    models.ForeignKey(
                        blank=True,
                        help_text="That began it.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="feeders.operation",
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="openings",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "ordering": ["started_at", "id"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="OutageOperation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "operation",
                    models.OneToOneField(
                        help_text="The first row of its chain.",
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="link",
                        to="feeders.operation",
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="own_operations",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Resupply",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("occurred_at", models.DateTimeField(verbose_name="back")),
                ("how", models.CharField(max_length=200)),
                (
                    "load",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="feeders.load"
                    ),
                ),
                (
                    "outage",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="resupplies",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "resupplies",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="StaffAction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("done_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="done")),
                ("changes", models.JSONField(help_text="The rows that it wrote, as they were.")),
                ("is_undone", models.BooleanField(default=False)),
                (
                    "outage",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="actions",
                        to="outages.outage",
                    ),
                ),
            ],
            options={
                "ordering": ["-id"],
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="faultevent",
            name="predicted_device",
            field=models.ForeignKey(
                blank=True,
                help_text="That cleared the fault.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="feeders.device",
            ),
        ),
        migrations.AddField(
            model_name="faultevent",
            name="role",
            field=models.CharField(
                blank=True,
                choices=[
                    ("", "It shows no lasting fault"),
                    ("opens", "It opens an outage, unless one is known"),
                    ("joins", "It came too late to open an outage unasked"),
                    ("fixed", "Staff have settled its outage"),
                ],
                db_default="",
                default="",
                max_length=5,
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="alternative_at",
            field=models.DateTimeField(
                blank=True,
                help_text="What else its time can mean, if the clocks went back in that hour.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="customer",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="messages",
                to="feeders.customer",
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="device",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="messages",
                to="feeders.device",
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="fault_amps",
            field=models.JSONField(blank=True, help_text="As the device measured them.", null=True),
        ),
        migrations.AddField(
            model_name="message",
            name="load",
            field=models.ForeignKey(
                blank=True,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="messages",
                to="feeders.load",
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="operation",
            field=models.ForeignKey(
                blank=True,
                help_text="Its entry in the log.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="feeders.operation",
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="phases",
            field=models.CharField(
                blank=True, db_default="", default="", help_text="Empty for all.", max_length=3
            ),
        ),
        migrations.AddField(
            model_name="message",
            name="set_aside",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Why it is not believed.",
                max_length=200,
                verbose_name="set aside",
            ),
        ),
        migrations.AddField(
            model_name="outage",
            name="customers_off",
            field=models.PositiveIntegerField(
                db_default=0, default=0, editable=False, help_text="Those whom it keeps off now."
            ),
        ),
        migrations.AddField(
            model_name="outagesettings",
            name="calling_percent",
            field=models.FloatField(
                default=15,
                help_text="Of those who are off. It is a first guess, which the calls in each storm correct.",
                validators=[
                    django.core.validators.MinValueValidator(0.1),
                    django.core.validators.MaxValueValidator(100),
                ],
                verbose_name="customers who call (%)",
            ),
        ),
        migrations.AddField(
            model_name="outagesettings",
            name="old_record_hours",
            field=models.FloatField(
                default=24,
                help_text="An older record is analysed, and opens no outage unless asked.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(8760),
                ],
                verbose_name="old waveform records (h)",
            ),
        ),
        migrations.AddField(
            model_name="switchingorder",
            name="listed_after",
            field=models.PositiveIntegerField(default=0, help_text="How many steps had been done by then."),
        ),
        migrations.AddField(
            model_name="switchingstep",
            name="operation",
            field=models.ForeignKey(
                help_text="Its entry in the log.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="steps",
                to="feeders.operation",
            ),
        ),
        migrations.AlterField(
            model_name="eventcode",
            name="kind",
            field=models.CharField(
                blank=True,
                choices=[
                    ("trip", "Trip"),
                    ("reclose", "Reclose"),
                    ("lockout", "Lockout"),
                    ("open", "Open"),
                    ("close", "Close"),
                    ("call", "Call"),
                    ("last_gasp", "Last gasp"),
                    ("power_up", "Power-up"),
                ],
                help_text="If empty, such events are ignored.",
                max_length=20,
                verbose_name="means",
            ),
        ),
        migrations.AlterField(
            model_name="location",
            name="open_devices",
            field=models.JSONField(default=list, help_text="The switch states that it was worked out on."),
        ),
        migrations.AlterField(
            model_name="message",
            name="is_pinned",
            field=models.BooleanField(
                default=False, help_text="It stays where it is, and is not weighed again."
            ),
        ),
        migrations.AlterField(
            model_name="message",
            name="kind",
            field=models.CharField(
                choices=[
                    ("trip", "Trip"),
                    ("reclose", "Reclose"),
                    ("lockout", "Lockout"),
                    ("open", "Open"),
                    ("close", "Close"),
                    ("call", "Call"),
                    ("last_gasp", "Last gasp"),
                    ("power_up", "Power-up"),
                ],
                max_length=20,
            ),
        ),
        migrations.AlterField(
            model_name="outage",
            name="device",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="outages",
                to="feeders.device",
                verbose_name="open device",
            ),
        ),
        migrations.AlterField(
            model_name="outage",
            name="failed_branch",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="outages",
                to="feeders.branch",
            ),
        ),
        migrations.AlterField(
            model_name="outagesettings",
            name="roll_up_minutes",
            field=models.FloatField(
                default=30,
                help_text="Half of the calls about an outage come within this time.",
                validators=[
                    django.core.validators.MinValueValidator(0),
                    django.core.validators.MaxValueValidator(240),
                ],
                verbose_name="roll-up window (min)",
            ),
        ),
        migrations.AlterField(
            model_name="switchingorder",
            name="open_devices",
            field=models.JSONField(help_text="The switch states from which its steps were listed."),
        ),
        migrations.AlterField(
            model_name="switchingstep",
            name="done_at",
            field=models.DateTimeField(help_text="It follows that entry.", null=True, verbose_name="done"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["load", "occurred_at"], name="message_by_load"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(
                condition=models.Q(("alternative_at__isnull", False)),
                fields=["occurred_at"],
                name="message_in_doubt",
            ),
        ),
        migrations.AddField(
            model_name="interruption",
            name="customer",
            field=models.ForeignKey(
                blank=True,
                help_text="Only this one.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="feeders.customer",
            ),
        ),
        migrations.AddField(
            model_name="interruption",
            name="load",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="feeders.load",
            ),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(fields=["load", "ended_at"], name="interruption_by_load"),
        ),
        migrations.AddIndex(
            model_name="interruption",
            index=models.Index(fields=["ended_at"], name="interruption_by_end"),
        ),
    ]
