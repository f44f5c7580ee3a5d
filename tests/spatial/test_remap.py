import numpy as np
import pytest
import shapely

from smokepy.core.grid import Grid, Mesh
from smokepy.core.projections import LONLAT, transform
from smokepy.spatial.remap import Overlap, remapping_weights

LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=50 +lon_0=10 +R=6370000"
EQUAL_AREA = "+proj=cea +R=6370000"


def globe(west=-180.0, step=5.0):
    return Mesh.of(LONLAT, np.arange(west, west + 361, step), np.arange(-90, 91, step))


def equal_area_box(crs, west, south, east, north):
    box = shapely.segmentize(shapely.box(west, south, east, north), (east - west) / 200)
    return shapely.transform(box, lambda x, y: transform(crs, EQUAL_AREA, x, y), interleaved=False)


def test_a_pixel_is_divided_by_true_area():
    mesh = Mesh.of(LONLAT, np.array([0.0, 10]), np.array([0.0, 90]))
    weights = remapping_weights(mesh, Grid(LONLAT, 0, 0, 10, 30, 1, 3)).toarray()[:, 0]
    assert weights == pytest.approx([0.5, np.sqrt(3) / 2 - 0.5, 1 - np.sqrt(3) / 2])


def test_weights_onto_lambert_agree_with_polygon_clipping():
    x, y = np.array([9, 9.7, 10.1, 11]), np.array([49.5, 50.05, 50.5])
    grid = Grid(LAMBERT, -48_000, -24_000, 24_000, 24_000, 4, 2)
    pixels = [equal_area_box(LONLAT, x[i], y[j], x[i + 1], y[j + 1]) for j in range(2) for i in range(3)]
    cells = [equal_area_box(LAMBERT, a, b, a + 24e3, b + 24e3) for b in grid.y_edges[:-1] for a in grid.x_edges[:-1]]
    expected = [[cell.intersection(pixel).area / pixel.area for pixel in pixels] for cell in cells]
    assert remapping_weights(Mesh.of(LONLAT, x, y), grid).toarray() == pytest.approx(np.array(expected), abs=2e-5)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(
    "grid",
    [
        Grid(LONLAT, -12, 40, 3, 3, 8, 4),
        Grid(LONLAT, 171, -10, 3, 3, 8, 4),
        Grid(LAMBERT, -2e6, -1e6, 2e5, 2e5, 20, 10),
        Grid("+proj=stere +lat_0=90 +lat_ts=60 +R=6370000", -4.5e5, -4.5e5, 1e5, 1e5, 9, 9),
    ],
    ids=["Greenwich", "date line", "Lambert", "pole"],
)
def test_an_even_flux_stays_even(grid, west):
    mesh = globe(west)
    received = (
        remapping_weights(mesh, grid) @ mesh.areas_m2() * (1 if grid.is_lonlat else (6_370_000 / 6_371_007.2) ** 2)
    )
    near_pole = grid.centres[1].max() > 89  # where edges curve most in longitude and latitude
    assert received == pytest.approx(grid.cell_areas_m2.ravel(), rel=5e-3 if near_pole else 2e-4)


def test_a_projected_mesh_lands_whole_on_a_global_grid():
    mesh = Mesh.of("EPSG:3035", 4.3e6 + 1e4 * np.arange(9), 3.2e6 + 1e4 * np.arange(9))
    weights = remapping_weights(mesh, Grid(LONLAT, -180, -90, 5, 4, 72, 45))
    assert weights.sum(axis=0) == pytest.approx(np.ones(64))
    assert set(weights.nonzero()[0]) == {35 * 72 + 37, 35 * 72 + 38}


@pytest.mark.parametrize("seed", range(3))
def test_shapes_divide_the_fragments_without_moving_any_mass(seed):
    random = np.random.default_rng(seed)
    mesh = Mesh.of(LONLAT, np.sort(random.uniform(8, 12, 9)), np.sort(random.uniform(48, 52, 9)))
    grid = Grid(LAMBERT, -60_000, -60_000, 24_000, 24_000, 5, 5)
    disc = shapely.Point(random.uniform([9.5, 49.5], [10.5, 50.5])).buffer(0.8)
    overlap = Overlap.of(mesh, grid, np.array([disc, shapely.box(0, 0, 10, 60).difference(disc)]))
    assert np.bincount(overlap.pixel, overlap.share) == pytest.approx(np.ones(mesh.size), abs=1e-12)
    by_cell = np.bincount(overlap.cell + 1, overlap.share, grid.size + 1)[1:]
    assert by_cell == pytest.approx(remapping_weights(mesh, grid).sum(axis=1), abs=1e-8)
    in_disc = (overlap.share * mesh.areas_m2()[overlap.pixel])[overlap.shape == 0].sum()
    seen = disc.intersection(shapely.box(mesh.x_edges[0], mesh.y_edges[0], mesh.x_edges[-1], mesh.y_edges[-1]))
    expected = shapely.transform(
        seen.segmentize(0.01), lambda x, y: transform(LONLAT, EQUAL_AREA, x, y), interleaved=False
    )
    assert in_disc == pytest.approx(expected.area, rel=1e-3)
