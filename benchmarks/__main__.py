"""Run every benchmark in turn, each in a process of its own. Arguments are passed on."""

import subprocess
import sys
from pathlib import Path


def main() -> None:
    failed = []
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        if '__name__ == "__main__"' in path.read_text("utf-8"):
            print(f"\n## {path.stem}\n", flush=True)
            if subprocess.call([sys.executable, "-m", f"benchmarks.{path.stem}", *sys.argv[1:]]):
                failed.append(path.stem)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
