"""Run the tests against the lowest version of each dependency that pyproject.toml allows.

    python -m scripts.lowest [ARGUMENTS OF PYTEST]

The environment is `build/lowest`, and is kept until the versions change. Tools that state no lowest
version are as in requirements.lock, and what the dependencies themselves need is the newest.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
import warnings
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "build" / "lowest"
_LINTERS = re.compile(r"import-linter|mypy|ruff|types-.*")


def pins(project: str, lock: str) -> list[str]:
    """The requirements to install, from the texts of pyproject.toml and requirements.lock."""
    declared = tomllib.loads(project)["project"]
    extras = declared["optional-dependencies"]
    found = []
    for extra, requirements in {"": declared["dependencies"], **extras}.items():
        for requirement in requirements:
            if ">=" in requirement:
                found.append(requirement.replace(">=", "==", 1))
            elif extra != "dev":
                raise SystemExit(f"pyproject.toml: give {requirement} a lowest version, with >=")
            elif not _LINTERS.fullmatch(requirement):
                found += re.findall(rf"^{requirement}==.*", lock, re.MULTILINE)
    return found


def pytest_runtest_setup() -> None:
    """A hook of pytest. Old libraries use what their neighbours have since deprecated."""
    warnings.simplefilter("ignore", DeprecationWarning)


def main(arguments: list[str]) -> int:
    project, lock = (
        (ROOT / name).read_text("utf-8") for name in ("pyproject.toml", "requirements.lock")
    )
    wanted = pins(project, lock)
    python, stamp = FOLDER / "bin" / "python", FOLDER / "installed"
    state = "\n".join([str(ROOT), *wanted])
    if not stamp.exists() or stamp.read_text("utf-8") != state:
        print(f"Installing into {FOLDER}: {', '.join(wanted)}", file=sys.stderr)
        venv.create(FOLDER, clear=True, symlinks=True, with_pip=True)
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        if failed := subprocess.call([*pip, "--only-binary=:all:", *wanted, "--editable", ROOT]):
            return failed
        stamp.write_text(state, "utf-8")
    path = f"{python.parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    pytest = [python, "-m", "pytest", "-p", "scripts.lowest"]
    return subprocess.call([*pytest, *arguments], cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
