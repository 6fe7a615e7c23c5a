"""Speed, as ratios beside a peer in one run. `python -m benchmarks` runs every module."""
