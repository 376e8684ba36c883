"""The parts of the benchmark. Each takes a Bench and returns a Report."""
