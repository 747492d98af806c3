"""From data to fitted members: the methods, their goodness and their ranking."""
