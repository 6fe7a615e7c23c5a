#!/usr/bin/env bash
# From a survey file to normal heights in SQL. `make demo` runs this after the set-up.
set -euo pipefail
cd "$(dirname "$0")/.."

report=${1:-build/highlands.html}

# The demo publishes, so it never goes to a shared server.
unset GEOIDDB_URL

say() { printf '\n== %s\n' "$*"; }
show() {
    local word line='$ geoiddb'
    for word in "$@"; do
        [[ $word == *' '* ]] && line+=" \"$word\"" || line+=" $word"
    done
    echo "$line"
    geoiddb "$@"
}

say "The private server"
show engine native || echo "Going on with the portable engine, which gives the same heights."

say "Import EGM96, load 19 benchmarks of the Central Highlands, and fit a corrector"
show run examples/highlands.toml
show publish egm96
show publish highlands

say "The error in metres before the fit, and after it at points left out"
show sql "SELECT sample, count, round(rms::numeric, 3) AS rms FROM geoid.accuracy WHERE release = geoid.release_at('highlands', now()) ORDER BY sample"
mkdir -p "$(dirname "$report")"
show report highlands "$report"

say "For comparison, the same over EGM2008, which the table has as a column"
show assess --campaign highlands | sed -n '1p; /^Method/,$p'

say "A normal height. This release expects ellipsoidal heights in VN-2000, not in WGS 84"
show sql "SELECT geoid.normal_height(108.2, 12.5, 500)"

url=$(geoiddb url)
say "Where to go from here"
cat <<END
Report:  $report
psql:    psql '$url'
QGIS:    a new PostgreSQL connection with host $(python -c '
import sys, psycopg
print(psycopg.conninfo.conninfo_to_dict(sys.argv[1])["host"])' "$url"),
         port 5432, database geoiddb, user geoiddb and no password;
         add the layers benchmarks, residuals and releases of the schema geoid
Stop:    .venv/bin/geoiddb stop
END
