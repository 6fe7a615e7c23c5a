"""One use of every command that stores or reports something, on data that ships with us."""

import shlex
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

FILES = {
    "base.xyz": "".join(
        f"{lon} {lat} {(lon - 107) * 2.5 - (lat - 11) * 1.5 + (lon * lat) % 3 / 10}\n"
        for lat in range(8, 16)
        for lon in range(104, 111)
    ),
    "correction.csv": "name,normal_height\nCH01,531.388\n",
    "baselines.csv": "from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\n"
    + "".join(
        f"{line},1e-5,0,0,1e-5,0,1e-5\n"
        for line in ("G1,G2,900.002,250,10", "G2,G3,-400,-500.003,700", "G1,G3,500,-250,710.001")
    ),
    "gauge.csv": "name,time,level\n"
    + "".join(f"Gauge,{2000 + m / 12:.4f},{7 + m * 7 % 11 / 100}\n" for m in range(240)),
    "common.csv": "name,x1,y1,z1,x2,y2,z2\n"
    "1,-1627000,5730000,2274000,-1626900.001,5730050,2274020\n"
    "2,-1800000,6000000,1180000,-1799900,6000050.002,1180020\n"
    "3,-1910000,5820000,1750000,-1909900,5820050,1750019.998\n"
    "4,-1400000,5760000,2330000,-1399900.002,5760050.001,2330020\n",
    "rover.csv": "name,lon,lat,ellipsoidal_height\nR1,108.15,12.4,520\n",
}

COMMANDS = """
init
grid import base.xyz --name base --frame ITRF2014 --axes lon,lat
publish base
load {examples}/central_highlands.csv --campaign ch --frame ITRF2014
assess --campaign ch --method four-parameter --check CH13,CH14,CH15,CH16,CH17,CH18,CH19
fit --campaign ch --base base --name model --method collocation --spacing 0.1
publish model
load correction.csv --campaign ch
fit --campaign ch --base base --name model --spacing 0.1
diff model@1 model@2
publish model
withdraw model@2 --reason "a trial"
default model
orient --campaign ch --base base --name national --spacing 0.25
publish national
load {examples}/delta/gnss_2024.csv --campaign gnss --frame ITRF2014
load {examples}/delta/datum.csv {examples}/delta/levelling_2024.csv --campaign first
adjust levelling --campaign first --accept
fit --campaign gnss --name delta --method plane --spacing 0.1
load {examples}/delta/datum.csv {examples}/delta/levelling_2026.csv --campaign second
compare first second
flag D01 --tide-gauge
load baselines.csv --campaign vectors
adjust gnss --campaign vectors --fix G1=-1627000,5730000,2274000
load {examples}/cam_pha_differences.csv --campaign cam-pha
adjust differences --campaign cam-pha
retract cam-pha --reason "a trial"
load gauge.csv --campaign tides
sea-level --campaign tides
helmert common.csv --name shift --source-crs EPSG:4756 --target-crs EPSG:4326
load rover.csv --campaign rover --frame ITRF2014
carry --campaign rover --release model --base CH01,CH09
interpolate --campaign rover --between CH01,CH09
height-difference --from CH01 --to CH09 --release model
convert rover.csv
rebuild model@1
export model model.gtx
pack national national.geoiddb
unpack national.geoiddb --name carried
releases
campaigns
transformations
engine
doctor
"""


def play(cli):
    """Run it in the current folder; give each command's name with its JSON."""
    for name, content in FILES.items():
        Path(name).write_text(content)
    results = []
    for line in COMMANDS.strip().splitlines():
        words = [word.format(examples=EXAMPLES) for word in shlex.split(line)]
        name = " ".join(words[: 2 if words[0] in ("grid", "adjust") else 1])
        results.append((name, cli.json(*words)))
    return results


def answers(conn):
    """What a user can read: the rows of every public view, and heights from every release."""
    conn.execute("SET TimeZone = UTC; SET geoid.allow_withdrawn = on")
    views = conn.execute("SELECT viewname FROM pg_views WHERE schemaname = 'geoid'").fetchall()
    sources = {view: f"geoid.{view}" for (view,) in views} | {
        "history": "(SELECT h.* FROM geoid.benchmarks, geoid.benchmark_history(name) h)",
        "heights": "(SELECT c.*, lon, lat FROM geoid.releases r, generate_series(107.5, 109, 0.37)"
        " lon, generate_series(11, 13.5, 0.41) lat, geoid.convert(lon, lat, 500, r.release) c"
        " WHERE state <> 'draft')",
        "transformed": "(SELECT transformation, ST_AsText(geoid.transform("
        "ST_SetSRID(ST_MakePoint(108, 12, 500), coalesce(source_srid, 0)), transformation), 9)"
        " FROM geoid.transformations WHERE state = 'published')",
    }
    query = "SELECT coalesce(jsonb_agg(v ORDER BY v::text COLLATE \"C\"), '[]') FROM {} v"
    return {name: conn.execute(query.format(rows)).fetchone()[0] for name, rows in sources.items()}
