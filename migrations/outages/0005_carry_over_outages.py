from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("outages", "0004_operated_network")]
    operations = []
