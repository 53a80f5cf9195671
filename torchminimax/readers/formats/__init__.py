"""Graph formats, and other libraries' graphs: `read_FORMAT` takes a file, and `convert` an object."""
