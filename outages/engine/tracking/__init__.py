"""From what was open, and when, to who was off: openings, their incidents, and interruptions."""
