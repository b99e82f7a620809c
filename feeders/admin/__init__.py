from feeders.admin import assumptions, devices, elements, ieds, networks, switching

__all__ = ["assumptions", "devices", "elements", "ieds", "networks", "switching"]
