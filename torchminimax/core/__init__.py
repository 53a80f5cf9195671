"""Networks, problems, the keyed generator, portable arithmetic and the reference solvers."""
