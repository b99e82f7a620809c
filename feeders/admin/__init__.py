from feeders.admin import assumptions, devices, elements, ieds, maps, networks, switching

__all__ = ["assumptions", "devices", "elements", "ieds", "maps", "networks", "switching"]
