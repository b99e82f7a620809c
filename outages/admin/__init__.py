from outages.admin import crews, faults, messages, outages, recordings, restoration

__all__ = ["crews", "faults", "messages", "outages", "recordings", "restoration"]
