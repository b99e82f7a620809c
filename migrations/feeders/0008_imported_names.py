from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("feeders", "0007_remove_switch_copies"),
    ]

    operations = [
        migrations.AddField(
            model_name="branch",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="bus",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="device",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="generator",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="ied",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="load",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="regulator",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="shunt",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="source",
            name="imported_name",
            field=models.CharField(
                blank=True,
                editable=False,
                help_text="Its name in its file, if renamed since.",
                max_length=200,
            ),
        ),
    ]
