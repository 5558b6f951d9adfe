"""Made-up layers, in metres east and north of a point in Bavaria."""

import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from pytest import approx
from shapely import LineString, MultiLineString, Point, box
from support.networks import grid

import exoopt
from exoopt import InputError

ORIGIN = np.array([690000.0, 5335000.0])


def layer(path, shapes, crs="EPSG:25832", name=None, **columns):
    to_system = pyproj.Transformer.from_crs("EPSG:25832", crs or "EPSG:25832", always_xy=True).transform

    def moved(points):
        return np.column_stack([*to_system(*(points[:, :2] + ORIGIN).T), points[:, 2:]])

    has_z = bool(shapely.has_z(shapes).any())
    encoded = shapely.to_wkb(shapely.transform(np.array(shapes), moved, include_z=has_z))
    fields = [np.array(own, dtype=object if isinstance(own[0], str) else float) for own in columns.values()]
    kind = "Unknown" if path.suffix != ".shp" else shapes[0].geom_type
    pyogrio.raw.write(str(path), encoded, fields, list(columns), crs=crs, geometry_type=kind, layer=name)
    return str(path)


LINES = [
    LineString([(0, 0), (300, 0)]),
    LineString([(300.3, 0), (300, 200)]),  # It misses the first by 0.3 m.
    LineString([(100, 0.2), (100, 150)]),  # It ends on the first.
    MultiLineString([[(100, 150), (200, 150)], [(200, 150), (200, -80)]]),  # It crosses the first.
]


def town(folder, suffix=".gpkg", crs="EPSG:25832", lines=LINES):
    case = grid([], {})
    del case["defaults"]["pipe"], case["producers"]["plant"]["node"]
    case["producers"]["plant"]["at"] = layer(folder / f"plant{suffix}", [Point(0, 0)], crs)
    case["pipes"] = layer(folder / f"pipes{suffix}", lines, crs, DN=[80] * len(lines), owner=["town"] * len(lines))
    houses = [box(290, 200, 310, 220), box(195, -100, 205, -90)]
    file = layer(folder / f"houses{suffix}", houses, crs, Name=["school", "pool"], Q=[300, 200])
    return case | {"buildings": {"file": file, "headings": {"Q": "demand [kW]"}}}


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [(".gpkg", "EPSG:25832"), (".geojson", "EPSG:4326"), (".shp", "EPSG:3857"), (".gpkg", "EPSG:31468")],
)
def test_lines_are_joined_where_they_end_and_not_where_they_cross(tmp_path, suffix, crs):
    result = exoopt.load(town(tmp_path, suffix, crs)).solve()
    pipes = result.pipes
    lengths = {"p1": 100, "p1_2": 200, "p2": 200, "p3": 149.8, "p4": 100, "p4_2": 230, "pool_connection": 10}
    assert pipes.length.to_dict() == approx(lengths, rel=1e-3)
    assert len(result.nodes) == len(pipes) + 1  # A tree.
    assert pipes.supply_flow["p3"] == approx(result.buildings.flow["pool"])
    assert result.joins.gap.tolist() == approx([0.3, 0.2, 10], abs=0.02)


def test_feet_and_heights(tmp_path):
    hill = [LineString([(0, 0, 500), (300, 200, 530)]), LineString([(0, 0, 500), (200, -90, 490)])]
    result = exoopt.load(town(tmp_path, crs="+proj=utm +zone=32 +ellps=GRS80 +units=ft", lines=hill)).solve()
    assert result.pipes.length["p1"] == approx(np.linalg.norm([300, 200, 30]), rel=1e-4)
    assert sorted(result.nodes.elevation) == approx([490, 500, 530])


def test_what_is_cut_off_is_named_with_its_coordinates(tmp_path):
    case = town(tmp_path)
    with pytest.raises(InputError, match=r"buildings school.* 0\.3 m .*690300\.3, 5335000\.0.*pipes\.tolerance"):
        exoopt.load(case, {"pipes.tolerance": "0.25 m"})
    stray = town(tmp_path, ".geojson", lines=[*LINES, LineString([(500, 500), (540, 500)])])
    assert "40 m of pipes.geojson are cut off" in exoopt.load(stray).check().warnings[0]


def test_separate_layers_for_supply_and_return(tmp_path):
    case, file = town(tmp_path), tmp_path / "both.gpkg"
    for name, shapes in (("supply", LINES), ("return", [shapely.affinity.translate(x, 0.4, 0.4) for x in LINES[:3]])):
        layer(file, shapes, name=name, DN=[80] * len(shapes))
    with pytest.raises(InputError, match="has the layers supply, return"):
        exoopt.load(case | {"pipes": str(file)})
    result = exoopt.load(case | {"pipes": {"file": str(file), "layer": "supply", "return_layer": "return"}}).solve()
    assert len(result.pipes) == 7 and any("no pipe of the other side" in text for text in result.warnings)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("shapes", "crs", "words"),
    [
        (LINES, None, "which coordinate system"),
        ([*LINES, LineString()], "EPSG:25832", "feature 5: it has no geometry"),
        ([*LINES, Point(1, 1)], "EPSG:25832", "feature 5: it is a Point, where a line belongs"),
    ],
)
def test_a_faulty_layer_is_named(tmp_path, shapes, crs, words):
    with pytest.raises(InputError, match=words):
        exoopt.load(town(tmp_path) | {"pipes": layer(tmp_path / "faulty.gpkg", shapes, crs)})


def test_metres_in_a_geojson_file_that_does_not_say_so(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"dn": 80},
            "geometry": shapely.affinity.translate(x, *ORIGIN).__geo_interface__,
        }
        for x in LINES
    ]
    (file := tmp_path / "bare.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match='crs = "EPSG:25832"'):
        exoopt.load(case := town(tmp_path) | {"pipes": str(file)})
    assert exoopt.load(case, {"pipes.crs": "EPSG:25832"}).solve().ok


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_results_are_saved_on_their_geometry(tmp_path, suffix):
    result = exoopt.load(town(tmp_path, ".geojson", "EPSG:4326")).solve()
    for _ in range(2):
        exoopt.save_result(result, path := tmp_path / f"out{suffix}")
    meta, _, shapes, fields = pyogrio.raw.read(path, "buildings" if suffix == ".gpkg" else None)
    columns = dict(zip(meta["fields"], fields, strict=True))
    school = list(columns["name"]).index("school")
    assert columns["bill"][school] == approx(result.buildings.bill["school"])
    drawn = shapely.from_wkb(pyogrio.raw.read(tmp_path / "houses.geojson")[2][0])
    assert shapely.hausdorff_distance(shapely.from_wkb(shapes[school]), drawn) < 1e-6
    with pytest.raises(InputError, match="which this run reads"):
        exoopt.save_result(result, tmp_path / "pipes.geojson")


def test_a_district_is_laid_along_its_streets(shared):
    """NetworkX's Steiner tree has 8132 m."""
    result = exoopt.load(shared / "examples/district.toml").solve()
    assert result.summary["trench_length"] <= 8132 * 1.01 and len(result.buildings) == 200
    assert len(result.nodes) == len(result.pipes) + 1


def test_a_misspelt_feature_is_not_passed_over(tmp_path):
    case, path = town(tmp_path, ".geojson"), tmp_path / "houses.geojson"
    houses = json.loads(path.read_text())
    houses["features"][1]["type"] = "FEATURE"
    path.write_text(json.dumps(houses))
    with pytest.raises(InputError, match="feature 2: it cannot be read"):
        exoopt.load(case)
