"""The inputs of the example ``smoke``: four counties and five stacks, all invented."""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from smokepy.examples.mcip import write_mcip
from smokepy.io.fields.model_headers import read_griddesc
from smokepy.shipped import shipped_path

_INVENTED = "# Invented for smokepy's example."
_GRID = "#GRID DEMO12 -96000.0 -72000.0 12000.0 12000.0 16 12 1 LAMBERT meters 45.0 55.0 10.0 10.0 50.0"
_COUNTIES = {"01001": (0, 0), "01003": (8, 0), "02001": (0, 6), "02003": (8, 6)}  # each 8 x 6 cells from this corner
_HEATING, _TRAFFIC, _LIVESTOCK, _POWER, _CEMENT = "2104008100", "2201001110", "2805018001", "10100202", "30500606"
_TONS = {
    _HEATING: {"CO": 900, "NOX": 40, "VOC": 120, "PM10": 110, "PM2_5": 100},
    _TRAFFIC: {"CO": 1500, "NOX": 600, "VOC": 150, "NH3": 10, "PM10": 45, "PM2_5": 25},
    _LIVESTOCK: {"NH3": 800},
    _POWER: {"CO": 200, "NOX": 1800, "SO2": 2500, "PM10": 90, "PM2_5": 60},
    _CEMENT: {"CO": 300, "NOX": 500, "SO2": 120, "PM10": 70, "PM2_5": 30},
}
_LIVESTOCK_MONTHS = (4, 6, 13, 15, 11, 9, 9, 10, 8, 7, 4, 4)  # per cent
_STACKS = (  # county, SCC, ft, ft, °F, ft/s, longitude, latitude
    ("01001", _POWER, 650, 22, 290, 70, 9.21, 49.62),
    ("01003", _CEMENT, 260, 10, 240, 45, 10.74, 49.71),
    ("02001", _CEMENT, 60, 3, 110, 20, 9.48, 50.33),
    ("02003", _POWER, 490, 18, 270, 60, 10.62, 50.41),
    ("02003", _CEMENT, "", "", "", "", 11.02, 50.18),  # takes its stack from PSTK
)


def write_inputs(folder: Path) -> None:
    def write(name: str, lines: Iterable[str]) -> None:
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")

    for table in shipped_path("configs/data/smoke").iterdir():
        shutil.copyfile(table, folder / table.name)
    counties = [f" S{code[1]} {f'County {code}':<21}1{code}{'CET':>11}" for code in _COUNTIES]
    write("costcy.txt", ["/COUNTRY/", "1 DEMO", "/STATE/", "101S1 State 1", "102S2 State 2", "/COUNTY/", *counties])
    pollutants = ("CO", "NOX", "SO2", "NH3", "VOC", "PM10", "PM2_5", "PMC")
    write("invtable.txt", (f"{name:<16}{name:<21}0 0 Y      1N N N N   0 tons/yr" for name in pollutants))
    header = ["#COUNTRY=DEMO", "#YEAR=2019", _INVENTED]
    write("nonpoint_ff10.csv", ["#FORMAT=FF10_NONPOINT", *header, *_area_rows()])
    write("point_ff10.csv", ["#FORMAT=FF10_POINT", *header, *_point_rows()])
    for surrogate in (100, 200, 300):
        write(f"srg_{surrogate}.txt", [_GRID, _INVENTED, *_surrogate_rows(surrogate)])
    write_mcip(folder, read_griddesc(folder / "GRIDDESC"), np.datetime64("2019-07-17T00") + np.arange(25))


def _row(length: int, fields: Mapping[int, object]) -> str:
    return ",".join(str(fields.get(field, "")) for field in range(1, length + 1))


def _area_rows() -> Iterator[str]:
    for size, county in enumerate(_COUNTIES, start=1):
        for scc in (_HEATING, _TRAFFIC, _LIVESTOCK):
            for pollutant, tons in _TONS[scc].items():
                months = [size * tons * share / 100 for share in _LIVESTOCK_MONTHS] if scc == _LIVESTOCK else []
                fields = {1: "DEMO", 2: county, 6: scc, 8: pollutant, 9: size * tons}
                yield _row(45, fields | dict(enumerate(months, start=21)))


def _point_rows() -> Iterator[str]:
    for number, (county, scc, height, diameter, temperature, velocity, lon, lat) in enumerate(_STACKS, start=1):
        for pollutant, tons in _TONS[scc].items():
            source = {1: "DEMO", 2: county, 4: f"F{number}", 5: "U1", 6: "R1", 7: "P1", 12: scc}
            stack = {16: f'"Plant {number}"', 18: height, 19: diameter, 20: temperature, 22: velocity, 24: lon, 25: lat}
            yield _row(77, {**source, 13: pollutant, 14: tons, **stack})


def _surrogate_rows(surrogate: int) -> Iterator[str]:
    """Each county has a town, two roads that cross in it, and farms around it."""
    column, row = np.meshgrid(np.arange(8), np.arange(6))
    for position, (county, (west, south)) in enumerate(_COUNTIES.items()):
        across, up = column - 2 - position, row - 1 - position
        town = 1 / (1 + across**2 + up**2)
        weights = {100: town**2, 200: 1.0 * (across == 0) + (up == 0), 300: 1 - town}[surrogate]
        for y, x in zip(*np.nonzero(weights), strict=True):
            yield f"{surrogate} 1{county} {west + x + 1} {south + y + 1} {weights[y, x] / weights.sum():.8f}"
