"""Where the pages are: a short sidebar of tasks, each with tabs. A link shows to those who may open it."""

from dataclasses import dataclass
from posixpath import commonpath
from typing import Any, NamedTuple

from django.urls import reverse

from foundation.services import uploads


@dataclass(frozen=True)
class Link:
    title: str
    route: str
    permission: str | None = None

    @property
    def url(self) -> str:
        return reverse(self.route)

    def allows(self, user: Any) -> bool:
        return self.permission is None or user.has_perm(self.permission)


class ImportLink(Link):
    """Each kind of import has a permission of its own, and any of them opens these pages."""

    def allows(self, user: Any) -> bool:
        return bool(uploads.permitted(user)) or (self.route.endswith("changelist") and super().allows(user))


class Section(NamedTuple):
    title: str
    icon: str
    links: list[Link]

    def seen_by(self, user: Any) -> "Section":
        return self._replace(links=[link for link in self.links if link.allows(user)])


def _list_of(model: str, title: str) -> Link:
    app, name = model.split(".")
    return Link(title, f"admin:{app}_{name}_changelist", f"{app}.view_{name}")


def _indices(route: str, title: str) -> Link:
    return Link(title, f"admin:reliability_{route}", "outages.view_outage")


def _study(kind: str, title: str) -> Link:
    return Link(title, f"admin:reliability_{kind}", "reliability.view_study")


def _question(kind: str, title: str) -> Link:
    return Link(title, f"admin:maintenance_{kind}", "assetmgmt.view_maintenancestudy")


TASKS = [
    Section("Home", "home", [Link("Home", "admin:index")]),
    Section(
        "Manage outages",
        "power_off",
        [
            _list_of("outages.outage", "Outages"),
            _list_of("outages.message", "Calls and messages"),
            _list_of("outages.switchingorder", "Switching orders"),
            Link("Try a restoration", "admin:outages_restoration_trial", "outages.add_switchingorder"),
        ],
    ),
    Section(
        "Dispatch crews",
        "local_shipping",
        [
            Link("Dispatch board", "admin:outages_dispatch_board", "outages.view_creworder"),
            _list_of("outages.creworder", "Crew orders"),
            _list_of("outages.crew", "Crews"),
        ],
    ),
    Section(
        "Analyse faults",
        "bolt",
        [
            _list_of("outages.faultevent", "Fault events"),
            _list_of("outages.recording", "Waveform records"),
            _list_of("outages.sagreport", "Sag reports"),
            _list_of("outages.evidence", "Evidence"),
            Link("Early warnings", "admin:outages_early_warnings", "outages.view_faultevent"),
            Link("Next meters", "admin:outages_meter_placement", "feeders.add_ied"),
        ],
    ),
    Section(
        "Report reliability",
        "monitoring",
        [
            _indices("year", "Year to date"),
            _indices("indices_changelist", "Indices"),
            _indices("causes", "Causes"),
            _indices("feeders", "Worst feeders"),
            _indices("eia_861", "Annual report"),
            _list_of("reliability.customersserved", "Customers served"),
            _list_of("reliability.target", "Targets"),
        ],
    ),
    Section(
        "Plan the network",
        "alt_route",
        [
            _study("assessment", "Prediction"),
            _study("protection", "Protective devices"),
            _study("placement", "Place new devices"),
            _list_of("reliability.scenario", "Scenarios"),
            _study("comparison", "Compare scenarios"),
            _study("spread", "Spread between years"),
            _study("calibration", "Predicted and recorded"),
            _list_of("reliability.scheme", "Automation schemes"),
            _list_of("reliability.study", "All studies"),
        ],
    ),
    Section(
        "Assess assets",
        "inventory_2",
        [
            Link("Fleet risk", "admin:assetmgmt_fleet", "assetmgmt.view_asset"),
            _list_of("assetmgmt.asset", "Assets"),
            _list_of("assetmgmt.inspection", "Inspections"),
            _list_of("assetmgmt.failure", "Failures"),
            _list_of("assetmgmt.lifetimestudy", "Lifetimes"),
            _list_of("assetmgmt.assetclass", "Classes and criteria"),
        ],
    ),
    Section(
        "Plan maintenance",
        "construction",
        [
            _list_of("assetmgmt.maintenanceplan", "Plans"),
            _list_of("assetmgmt.workorder", "Work orders"),
            Link("Work calendar", "admin:maintenance_calendar", "assetmgmt.view_workorder"),
            _question("allocation", "Allocation"),
            _question("derating", "Derating"),
            _question("benefit", "Benefit"),
            _question("mix", "Investment mix"),
            _list_of("assetmgmt.jobrule", "Pinned and barred jobs"),
            _list_of("assetmgmt.maintenancestudy", "All studies"),
        ],
    ),
    Section(
        "View the network",
        "lan",
        [
            _list_of("feeders.network", "Networks"),
            Link("Map", "admin:feeders_map", "feeders.view_network"),
            Link("Data quality", "admin:feeders_data_quality", "feeders.view_network"),
            _list_of("feeders.device", "Devices"),
            _list_of("feeders.switching", "Switching log"),
            _list_of("feeders.ied", "IEDs and readings"),
            _list_of("feeders.source", "Sources"),
            _list_of("feeders.bus", "Buses"),
            _list_of("feeders.branch", "Branches"),
            _list_of("feeders.load", "Loads"),
            _list_of("feeders.customer", "Customers"),
            _list_of("feeders.generator", "Generators"),
            _list_of("feeders.regulator", "Regulators"),
            _list_of("feeders.shunt", "Capacitors"),
        ],
    ),
    Section(
        "Import data",
        "upload_file",
        [
            ImportLink("Import files", "admin:foundation_import_add", "foundation.view_import"),
            ImportLink("Imports", "admin:foundation_import_changelist", "foundation.view_import"),
            _list_of("foundation.savedmapping", "Saved mappings"),
            _list_of("feeders.importfolder", "Watched folders"),
        ],
    ),
    Section(
        "Follow jobs",
        "pending_actions",
        [_list_of("foundation.job", "Jobs"), _list_of("foundation.schedule", "Schedules")],
    ),
]

# These share one link in the sidebar, to a page that lists them.
SETTINGS = [
    Section(
        "Outage settings",
        "power_off",
        [
            _list_of("outages.outagesettings", "Outages"),
            _list_of("outages.causeword", "Cause words"),
            _list_of("outages.eventcode", "CIM event codes"),
            _list_of("outages.locatorsettings", "Fault location"),
            _list_of("outages.dispatchsettings", "Dispatch"),
            _list_of("outages.recordingsettings", "Waveform records"),
            _list_of("outages.restorationsettings", "Restoration"),
        ],
    ),
    Section(
        "Reliability settings",
        "monitoring",
        [
            _list_of("reliability.indexsettings", "Indices"),
            _list_of("feeders.studysettings", "Studies"),
            _list_of("feeders.damagefunction", "Interruption costs"),
        ],
    ),
    Section(
        "Asset settings",
        "construction",
        [
            _list_of("assetmgmt.assetsettings", "Assets"),
            _list_of("assetmgmt.measure", "Measures"),
            _list_of("assetmgmt.maintenancesettings", "Maintenance"),
            _list_of("assetmgmt.maintenanceaction", "Actions"),
            _list_of("assetmgmt.trade", "Trades"),
            _list_of("assetmgmt.improvementcost", "Improvement costs"),
            _list_of("assetmgmt.riskweights", "Risk weights"),
        ],
    ),
    Section(
        "Administration",
        "key",
        [
            _list_of("auth.user", "Users"),
            _list_of("auth.group", "Roles"),
            _list_of("foundation.apitoken", "API tokens"),
            _list_of("auditlog.logentry", "Change log"),
            _list_of("feeders.mapsettings", "Basemap"),
            _list_of("feeders.retention", "Retention"),
        ],
    ),
]
HELP = Section("Help", "help", [Link("Terms", "terms"), Link("API reference", "api-docs")])
SECTIONS = [*TASKS, *SETTINGS, HELP]

# The pages that show what each kind of import brings in. A list among them offers that import.
SHOWN_ON = {
    "assets": ["assetmgmt_fleet", "assetmgmt_asset_changelist"],
    "criteria": ["assetmgmt_assetclass_changelist"],
    "customers": ["feeders_customer_changelist", "feeders_data_quality"],
    "customers_served": ["reliability_year", "reliability_customersserved_changelist"],
    "failures": ["assetmgmt_failure_changelist"],
    "fault_events": ["outages_faultevent_changelist"],
    "ieds": ["feeders_ied_changelist"],
    "inspections": ["assetmgmt_fleet", "assetmgmt_inspection_changelist"],
    "messages": ["outages_message_changelist"],
    "network": ["feeders_network_changelist", "feeders_data_quality"],
    "outages": ["reliability_year", "outages_outage_changelist"],
    "readings": ["feeders_ied_changelist"],
    "scenarios": ["reliability_scenario_changelist"],
}


def pages_showing(importer: str) -> list[Link]:
    links = {link.route: link for section in TASKS for link in section.links}
    return [links[f"admin:{route}"] for route in SHOWN_ON.get(importer, [])]


def importer_on(path: str) -> str:
    lists = ((name, link) for name in SHOWN_ON for link in pages_showing(name) if "changelist" in link.route)
    return next((name for name, link in lists if link.url == path), "")


def seen_by(user: Any, sections: list[Section]) -> list[Section]:
    return [seen for section in sections if (seen := section.seen_by(user)).links]


def place_of(path: str) -> tuple[Section | None, Link | None]:
    """The link whose address begins the path. With none, only the section of the most alike address."""
    links = [(link.url, section, link) for section in SECTIONS for link in section.links]
    home = reverse("admin:index")
    if leading := [each for each in links if path.startswith(each[0]) and (each[0] != home or path == home)]:
        return max(leading, key=lambda each: len(each[0]))[1:]
    depth, section = max(
        ((commonpath([path, url]).count("/"), section) for url, section, _ in links),
        key=lambda each: each[0],
    )
    return section if depth >= home.count("/") else None, None
