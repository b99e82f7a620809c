from outages.admin import crews, customers, faults, messages, outages, recordings, restoration

__all__ = ["crews", "customers", "faults", "messages", "outages", "recordings", "restoration"]
