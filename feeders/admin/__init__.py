from feeders.admin import (
    assumptions,
    devices,
    elements,
    ieds,
    import_folders,
    maps,
    network_import,
    networks,
    switching,
)

__all__ = [
    "assumptions",
    "devices",
    "elements",
    "ieds",
    "import_folders",
    "maps",
    "network_import",
    "networks",
    "switching",
]
