"""What a network's later imports need: the base of their merge."""

from django.db import models

from feeders.models.networks import Network


class ImportBase(models.Model):
    """One table of a network as its files last gave it. It is only ever read whole, so it is one value."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="import_bases")
    table = models.CharField(max_length=20)
    content = models.BinaryField(help_text="Compressed JSON.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint("network", "table", name="importbase_once_a_table")]

    def __str__(self) -> str:
        return f"The {self.table} of {self.network} as last imported"
