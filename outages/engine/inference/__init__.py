"""From what meters, customers and relays say to the openings that the log does not show."""
