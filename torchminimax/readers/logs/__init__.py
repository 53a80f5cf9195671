"""Tables of measurements: logs, and recorded weights."""
