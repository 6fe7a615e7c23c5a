"""Corrector surfaces: one method a file, all with the shape of `base.Surface`."""
