"""The parts of `orient`: its settings, its solution, and the figures that it reports."""
