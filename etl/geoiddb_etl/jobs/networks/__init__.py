"""Jobs on levelling and GNSS networks, and on the upkeep of their benchmarks."""
