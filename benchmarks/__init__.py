"""Speed, as ratios beside a peer in one run. `python -m benchmarks` runs every module."""

import os

# As in the command, and for the peers too.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
