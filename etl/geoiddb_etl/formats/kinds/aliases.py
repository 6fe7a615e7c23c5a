"""English and Vietnamese words for our columns, and for the values of those that have a choice.

They are matched without regard to letter case, accents, spaces and punctuation. A word that could
mean two things does not belong here.
"""


def _lists(table: dict[str, str]) -> dict[str, tuple[str, ...]]:
    return {name: tuple(words.split(", ")) for name, words in table.items()}


HEADINGS = _lists(
    {
        "name": "point, point name, point id, point number, station, station name, station id, "
        "mark, mark name, benchmark, benchmark name, tên, tên điểm, tên mốc, điểm, mốc, tên trạm",
        "lon": "longitude, long, lng, L, λ, lambda, kinh độ, độ kinh, kinh độ trắc địa",
        "lat": "latitude, B, φ, phi, vĩ độ, độ vĩ, vĩ độ trắc địa",
        "easting": "east, E, easting E, easting X, easting Y, X east, Y east, Y đông",
        "northing": "north, N, northing N, northing X, northing Y, X north, Y north, X bắc",
        "x": "tọa độ X, X coordinate, point X",
        "y": "tọa độ Y, Y coordinate, point Y",
        "z": "tọa độ Z, Z coordinate, point Z",
        "ellipsoidal_height": "ellipsoid height, ellipsoidal, ell height, ellip height, ell ht, "
        "ellipsoid ht, ellipsoid hgt, height ellipsoidal, h ellipsoidal, "
        "ellip ht, h ell, geodetic height, HAE, độ cao trắc địa, cao độ trắc địa, "
        "độ cao ellipsoid, độ cao elipxoid, độ cao elipsoid, H trắc địa",
        "normal_height": "orthometric height, ortho height, ortho ht, orthometric, H ortho, "
        "ortho hgt, height normal, height orthometric, H normal, H orthometric, "
        "levelled height, leveled height, levelling height, leveling height, reduced level, "
        "độ cao thủy chuẩn, cao độ thủy chuẩn, độ cao chuẩn, độ cao chính, h thủy chuẩn",
        "base_anomaly": "model anomaly, base undulation, dị thường độ cao mô hình",
        "sigma_ellipsoidal": "sigma ellipsoidal height, sai số độ cao trắc địa",
        "sigma_normal": "sigma normal height, sigma orthometric, sai số độ cao thủy chuẩn",
        "sigma_base": "sigma base anomaly, sai số mô hình",
        "sigma": "standard deviation, std dev, stdev, sd, sai số, sai số trung phương",
        "class": "levelling class, leveling class, hạng, cấp, cấp hạng",
        "frame": "reference frame, ref frame, khung quy chiếu, hệ quy chiếu, khung tham chiếu",
        "vertical_datum": "height datum, height system, vert datum, v datum, hệ độ cao, hệ cao độ",
        "status": "condition, tình trạng, trạng thái",
        "tide_system": "hệ triều",
        "epoch": "thời điểm",
        "date": "survey date, observation date, ngày, ngày đo",
        "levelling_date": "leveling date, date levelled, date leveled, ngày đo thủy chuẩn",
        "gnss_date": "gps date, date gnss, date gps, ngày đo gnss, ngày đo gps",
        "role": "vai trò, loại điểm",
        "gravity": "trọng lực",
        "from": "from point, from mark, from station, từ, từ điểm, từ mốc, điểm đầu, mốc đầu",
        "to": "to point, to mark, to station, đến, đến điểm, đến mốc, tới, điểm cuối, mốc cuối",
        "height_difference": "dh, delta h, height diff, elevation difference, chênh cao, "
        "chênh cao đo, hiệu độ cao",
        "forward": "forward run, đo đi, chênh cao đo đi",
        "back": "backward, back run, đo về, chênh cao đo về",
        "length_km": "length, distance, dist, L, S, chiều dài, khoảng cách, chiều dài tuyến",
        "setups": "number of setups, số trạm, số trạm máy, số trạm đo",
        "terrain": "địa hình",
        "line": "tuyến, tuyến đo, tên tuyến",
        "dx": "delta X",
        "dy": "delta Y",
        "dz": "delta Z",
        "covariance": "hiệp phương sai",
        "ellipsoidal_difference": "ellipsoidal height difference, chênh cao trắc địa, "
        "hiệu độ cao trắc địa",
        "normal_difference": "normal height difference, orthometric difference, "
        "chênh cao thủy chuẩn, hiệu độ cao thủy chuẩn",
        "base_difference": "base anomaly difference, hiệu dị thường độ cao",
        "time": "decimal year, thời gian",
        "level": "sea level, mean sea level, water level, mực nước, mực nước biển",
    }
)

#: Taken only when the table has no better heading for the column.
FALLBACK_HEADINGS = _lists(
    {"name": "id, pt, site, mã điểm, số hiệu, số hiệu điểm, số hiệu mốc, ký hiệu điểm"}
)

#: Columns and titles that say what the others are measured from or in, in any kind of table. They
#: also go by their `HEADINGS`.
STATING = _lists(
    {
        "frame": "frame name, terrestrial frame, geodetic frame, ITRF, realisation, realization, "
        "hệ tham chiếu",
        "epoch": "coordinate epoch, reference epoch, ref epoch, frame epoch, observation epoch, "
        "epoch year, kỷ nguyên, thời điểm quy chiếu, thời điểm đo",
        "vertical_datum": "vertical reference, height reference, elevation datum, levelling datum, "
        "leveling datum, vertical system, vertical datum name, z datum, elev datum, "
        "height datum name, normal height datum, orthometric datum, ortho datum, gốc độ cao, "
        "mốc độ cao gốc",
        "tide_system": "tide, tidal system, permanent tide, permanent tide system, "
        "tide convention, tide sys, hệ thủy triều, hệ thống triều",
        "ellipsoidal_tide_system": "GNSS tide system",
        "normal_tide_system": "levelling tide system, leveling tide system",
        "datum": "datum name, geodetic datum, reference system",
        "horizontal_datum": "h datum, horiz datum, map datum",
        "crs": "CS, CS name, CRS name, CRS code, SRS, SRS name, SRID, EPSG, EPSG code, projection, "
        "coordinate system, coordinate system name, coord sys, coord system, spatial reference, "
        "coordinate reference system, vertical CRS, vertical CS, VCS, vertical coordinate system, "
        "vertical EPSG, system, ref sys, ref system, hệ tọa độ",
        "unit": "units, UOM, unit of measure, unit of measurement, đơn vị, "
        "đơn vị tính, đơn vị đo, ĐVT",
        "height_unit": "height units, vertical unit, vertical units, unit of height, "
        "đơn vị độ cao, đơn vị cao độ",
    }
)
#: The role of each of those words.
STATING_WORDS = {
    word: role
    for role, words in STATING.items()
    for word in (role, *words, *HEADINGS.get(role, ()))
}
#: Those that as often head something else, such as the part of the mark that was measured to.
LOOSELY_STATING = (
    "height reference, mốc độ cao gốc, reference system, realisation, realization, ITRF"
)

#: Heights that do not say what they are measured from.
UNSPECIFIC_HEIGHTS = "h, z, height, ht, elevation, elev, altitude, alt, độ cao, cao độ"

CHOICES = _lists(
    {
        "fixed": "fix, known, gốc, điểm gốc, cố định",
        "free": "new, unknown, mới, điểm mới, tự do",
        "ok": "good, tốt, còn tốt",
        "moved": "disturbed, dịch chuyển, bị dịch chuyển",
        "destroyed": "lost, mất, đã mất, bị phá hủy",
        "tide-free": "non-tidal, no tide, conventional tide-free, "
        "không triều, không phụ thuộc triều",
        "mean-tide": "mean, triều trung bình",
        "zero-tide": "zero, triều không, triều zero",
    }
)

#: What the first cell of a row of sums or means says.
SUMMARIES = "total, totals, grand total, sum, mean, average, tổng, tổng cộng, cộng, trung bình"
