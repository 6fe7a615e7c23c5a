"""A recipe with every kind of step that needs no network, in the spellings of the first release."""

from tests.promises.scenario import EXAMPLES, FILES

RECIPE = """
[[step]]
do = "grid import"
file = "data/base.xyz"
name = "base"
axes = "lon,lat"
bounds = [105, 9, 110, 15]
frame = "ITRF2014"
kind = "geoid"

[[step]]
do = "load"
file = "data/central_highlands.csv"
campaign = "ch"
frame = "ITRF2014"
vertical_datum = "Hon Dau"
kind = "benchmarks"
column = { normal_height = "normal_height", name = "name" }
ignore = ["base_anomaly"]

[[step]]
do = "load"
files = ["data/levelling_marks.csv", "data/levelling_sections.csv"]
campaign = "lines, 2024"

[[step]]
do = "adjust levelling"
campaign = "lines, 2024"
datum = ["BM1"]
snoop = true
critical = 4
class = "II"
limits = "data/limits.csv"
accept = true

[[step]]
do = "adjust levelling"
campaign = ["lines, 2024"]
fix = ["BM1,BM2"]
weight = { BM3 = "5.2,0.5" }
normal-correction = true
snoop = false

[[step]]
do = "load"
file = "${GEOIDDB_NO_SUCH_VARIABLE:-data}/baselines.csv"
campaign = "vectors"

[[step]]
do = "adjust gnss"
campaign = "vectors"
fix = { G1 = "-1627000,5730000,2274000" }
frame = "ITRF2014"
accept = true

[[step]]
do = "adjust gnss"
campaign = "vectors"
datum = "G1, G2"
snoop = true

[[step]]
do = "load"
file = "data/differences.csv"
campaign = "differences"

[[step]]
do = "adjust differences"
campaign = ["differences", "ch"]
base = "base"
mm-per-km = 5
snoop = true

[[step]]
do = "fit"
name = "corrected"
corrections = "previous"
base = "base"
method = "plane"
spacing = 0.25

[[step]]
do = "helmert"
file = "data/common.csv"
name = "shift"
source-frame = "ITRF2014"
source-ellipsoid = "GRS80"
target-crs = "EPSG:4756"
hold = { rx = 0, ry = 0.0 }
keep = [1, 2]
screen = false

[[step]]
do = "orient"
campaign = "ch"
base = "base"
name = "national"
national = "data/national.csv"
national-crs = "EPSG:4756"
exclude = ["CH02", "CH03"]
spacing = 0.25

[[step]]
do = "fit"
campaign = "ch"
name = "model"
method = "plane"
frame = "VN-2000"
transformation = ["shift"]
check = ["CH13", "CH14", "CH15"]
limits = "data/limits.csv"
bounds = [107, 11, 109.5, 13.5]
significance = 0
kind = "geoid"
spacing = 0.25
"""

_EXAMPLES = ("central_highlands.csv", "levelling_marks.csv", "levelling_sections.csv")


def files():
    """The text of the recipe and of each file that it reads, by its path from the recipe."""
    data = {name: FILES[name] for name in ("base.xyz", "baselines.csv", "common.csv")}
    data |= {name: (EXAMPLES / name).read_text("utf-8") for name in _EXAMPLES}
    marks = [line.split(",") for line in data["central_highlands.csv"].splitlines()[1:]]
    data["limits.csv"] = "class,terrain,limit\nI,flat,2\nII,flat,5\nIII,flat,11\n"
    data["national.csv"] = "name,lon,lat\n" + "".join(
        f"{name},{float(lon) - 0.0018:.9f},{float(lat) + 0.001:.9f}\n"
        for name, lat, lon, *_ in marks
    )
    data["differences.csv"] = "from,to,ellipsoidal_difference,normal_difference\n" + "".join(
        f"{a[0]},{b[0]},{float(b[3]) - float(a[3]) + n % 3 / 500:.3f},"
        f"{float(b[4]) - float(a[4]):.3f}\n"
        for n, (a, b) in enumerate(zip(marks, marks[1:] + marks[:1], strict=True))
    )
    return {"recipe.toml": RECIPE} | {f"data/{name}": text for name, text in data.items()}


def lay_out(texts, folder):
    """Write the files byte for byte, and give the recipe's path."""
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder / "recipe.toml"
