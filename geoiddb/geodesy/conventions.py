"""Values that hold by agreement. They are the defaults of options, so this needs no NumPy."""

#: The nominal Love number k.
LOVE_NUMBER = 0.3
#: The potential of the global geoid in m²/s², as VIGAC2017 takes it.
W0_GLOBAL = 62_636_856.0
#: The two senses in which the rotations of a transformation are counted.
CONVENTIONS = ("coordinate_frame", "position_vector")
#: Of levelling that states no terrain.
DEFAULT_TERRAIN = "flat"
