"""The parts of `assess` and `fit`."""
