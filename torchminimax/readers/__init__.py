"""Networks from files, maps and other libraries' graphs."""
