import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("outages", "0005_carry_over_outages"),
    ]

    operations = [
        migrations.AlterField(
            model_name="interruption",
            name="customers",
            field=models.PositiveIntegerField(help_text="How many it stands for, as they were then."),
        ),
        migrations.AlterField(
            model_name="interruption",
            name="kw",
            field=models.FloatField(verbose_name="average load (kW)"),
        ),
        migrations.AlterField(
            model_name="interruption",
            name="kva",
            field=models.FloatField(verbose_name="load (kVA)"),
        ),
        migrations.RemoveField(
            model_name="interruption",
            name="loads",
        ),
        migrations.RemoveField(
            model_name="step",
            name="outage",
        ),
        migrations.RemoveIndex(
            model_name="message",
            name="message_by_feeder",
        ),
        migrations.RemoveField(
            model_name="faultevent",
            name="open_devices",
        ),
        migrations.RemoveField(
            model_name="outage",
            name="follows_messages",
        ),
        migrations.RemoveField(
            model_name="outage",
            name="located_device",
        ),
        migrations.RemoveField(
            model_name="outage",
            name="notes",
        ),
        migrations.RemoveField(
            model_name="outage",
            name="open_devices",
        ),
        migrations.RemoveField(
            model_name="outage",
            name="switched_devices",
        ),
        migrations.RemoveField(
            model_name="switchingorder",
            name="noted_devices",
        ),
        migrations.AlterField(
            model_name="interruption",
            name="load",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="feeders.load",
            ),
        ),
        migrations.DeleteModel(
            name="Step",
        ),
    ]
