"""Heights in time: epochs of a network, and sea level."""
