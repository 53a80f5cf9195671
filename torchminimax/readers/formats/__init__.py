"""File formats made for graphs."""
