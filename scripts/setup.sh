#!/usr/bin/env bash
# Install what is missing: system packages, the virtual environment and the native engine.
# With --tests, also the programs that the tests compare against.
set -euo pipefail
cd "$(dirname "$0")/.."

NEEDS="  - Python 3.11 or later, with venv
  - PostgreSQL 14 or later with PostGIS 3, and its pg_config on the PATH
  - PROJ's data files, for egm96_15.gtx (set GEOIDDB_EGM96 if it is not in /usr/share/proj)
  - for the native engine only: a C compiler and PostgreSQL's server headers
  - for some tests only: the programs of GDAL, PROJ and GMT, and PgBouncer"

have() { command -v "$1" >/dev/null; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif have sudo; then
        sudo "$@"
    else
        echo "This needs root, and there is no sudo. Have an administrator run: $*" >&2
        return 1
    fi
}

apt_updated=
apt_install() {
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}" >&2
    # One unreachable source must not stop us; the install says so if it matters.
    [ -n "$apt_updated" ] || as_root apt-get update -qq >&2 || true
    apt_updated=yes
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

debian_major() {
    compgen -G '/usr/lib/postgresql/[1-9][0-9]/bin/initdb' | cut -d/ -f5 | sort -n | tail -n 1
}

find_python() {
    local python
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
        then
            echo "$python"
            return
        fi
    done
    return 1
}

give_up() {
    printf '%s. Install these, then run make again:\n%s\n' "$1" "$NEEDS" >&2
    exit 1
}

if have apt-get; then
    debian_major >/dev/null || apt_install postgresql
    major=$(debian_major)
    packages=("postgresql-$major-postgis-3" "postgresql-$major-postgis-3-scripts" proj-data
        "postgresql-server-dev-$major" gcc libc6-dev)
    find_python >/dev/null || packages+=(python3 python3-venv)
    [ "${1:-}" != --tests ] || packages+=(gdal-bin proj-bin gmt postgis git pgbouncer)
    apt_install "${packages[@]}"
    pg_config=/usr/lib/postgresql/$major/bin/pg_config
else
    pg_config=${GEOIDDB_PG_BIN:+$GEOIDDB_PG_BIN/}pg_config
    have "$pg_config" && [ -e "$("$pg_config" --sharedir)/extension/postgis.control" ] ||
        give_up "There is no apt here, and PostgreSQL with PostGIS was not found"
    [ -e "${GEOIDDB_EGM96:-/usr/share/proj/egm96_15.gtx}" ] ||
        give_up "There is no apt here, and the EGM96 grid was not found"
fi

# The stamp holds the checkout's path too, since a virtual environment cannot be moved.
wanted=$(pwd | cat - pyproject.toml requirements.lock | cksum)
if [ "$wanted" != "$(cat .venv/installed 2>/dev/null)" ]; then
    python=$(find_python) || give_up "Python 3.11 or later was not found"
    echo "Installing geoiddb and its Python packages into .venv" >&2
    "$python" -m venv --clear .venv
    pip=(.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-deps)
    "${pip[@]}" --requirement requirements.lock
    "${pip[@]}" --no-build-isolation --editable .
    echo "$wanted" >.venv/installed
fi

# Without the native engine everything still works, in plain SQL.
native=(make --silent --no-print-directory -C sql/native "PG_CONFIG=$pg_config")
installed=$("$pg_config" --pkglibdir)/geoiddb_native.so
wanted=$(cat sql/native/*.{c,h,sql,control} sql/native/Makefile | cksum)
if [ "$wanted $(cksum 2>/dev/null <"$installed")" != "$(cat .venv/native 2>/dev/null)" ]; then
    echo "Building and installing the native engine" >&2
    if "${native[@]}" >&2 && { "${native[@]}" install 2>/dev/null || as_root "${native[@]}" install; }
    then
        echo "$wanted $(cksum <"$installed")" >.venv/native
    else
        echo "The native engine could not be installed, so the portable one will be used." >&2
    fi
fi
