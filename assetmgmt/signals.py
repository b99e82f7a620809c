"""How the layers below, which know nothing of assets, reach them."""

from typing import Any

from assetmgmt.models import Asset, BranchRate
from assetmgmt.services import branch_rates, failures, installation
from assetmgmt.services.maintenance import installation as maintenance_installation
from feeders.models import Branch, Device
from feeders.services.merging.run import Run
from outages.models import Outage


def install(**signal: Any) -> None:
    installation.install()
    maintenance_installation.install()


def follow_outage(instance: Outage, created: bool, raw: bool, **signal: Any) -> None:
    if not raw and (instance.status == Outage.Status.CLOSED or not created):
        failures.follow(instance)


def follow_branch(instance: Branch, created: bool, raw: bool, **signal: Any) -> None:
    if not (created or raw) and BranchRate.objects.filter(branch=instance).exists():
        branch_rates.publish([instance.pk], is_stated=True)


def follow_device(instance: Device, created: bool, raw: bool, **signal: Any) -> None:
    if not (created or raw):
        branch_rates.publish(branch_rates.follow_devices(Asset.objects.filter(device=instance)))


def before_merge(run: Run, **signal: Any) -> None:
    from assetmgmt.services.importing import from_network  # loads the scoring engines

    from_network.before_merge(run)


def merge_assets(run: Run, assets: Any, **signal: Any) -> None:
    from assetmgmt.services.importing import from_network

    from_network.merge(run, assets)
