import numpy as np
import pyproj
import pytest
import shapely

from smokepy.core.projections import EARTH_RADIUS_M
from smokepy.spatial.coverage import Lattice, Outlines


def by_shapely(shapes, column, row, width, height):
    x, y = (each.ravel() for each in np.meshgrid(column + np.arange(width), row + np.arange(height)))
    return shapely.area(shapely.intersection(np.array(shapes)[:, None], shapely.box(x, y, x + 1, y + 1)))


@pytest.mark.parametrize("seed", range(8))
def test_random_shapes_with_holes_and_parts_agree_with_shapely(seed):
    random = np.random.default_rng(seed)
    shapes = []
    for number in range(6):
        points = random.uniform(-4, 14, (9, 2))
        tangle = shapely.make_valid(shapely.Polygon(points.round() if number % 2 else points))
        shape = tangle.buffer(0).difference(shapely.Point(random.uniform(2, 8, 2)).buffer(1.3))
        shapes.append(shape.reverse() if number % 3 else shape)
    window = (*random.integers(-2, 4, 2), *random.integers(1, 10, 2))
    cover = Lattice(Outlines.of(np.array(shapes))).coverage(*map(int, window))
    np.testing.assert_allclose(cover.toarray(), by_shapely(shapes, *window), atol=1e-9)


def test_awkward_shapes():
    shapes = [
        shapely.box(1, 1, 3, 2),
        shapely.box(-50, -50, 50, 50),
        shapely.box(2.2, 2.2, 2.201, 2.201),
        shapely.box(4, 0, 9, 4),
        shapely.Polygon(),
        shapely.GeometryCollection([shapely.LineString([(0, 0), (3, 3)]), shapely.box(0, 0, 1, 0.5)]),
    ]
    cover = Lattice(Outlines.of(np.array(shapes))).coverage(0, 0, 4, 4)
    np.testing.assert_allclose(cover.toarray(), by_shapely(shapes, 0, 0, 4, 4), atol=1e-12)


def test_columns_wrap_round_the_earth():
    cover = Lattice(Outlines.of(np.array([shapely.box(-1.5, 0, 0.25, 1)])), period=6).coverage(0, 0, 6, 1)
    assert cover.toarray().tolist() == [[0.25, 0, 0, 0, 0.5, 1]]


def test_true_areas_agree_with_geodesic_ones():
    shape = shapely.Polygon([(3, 40), (25, 48), (12, 66)]).difference(shapely.box(11, 48, 14, 52))
    sphere = pyproj.Geod(a=EARTH_RADIUS_M, b=EARTH_RADIUS_M)
    expected = sphere.geometry_area_perimeter(shapely.orient_polygons(shape.segmentize(0.01)))[0]
    assert Outlines.of(np.array([shape, shapely.Polygon()])).areas_m2() == pytest.approx([expected, 0], rel=1e-6)
