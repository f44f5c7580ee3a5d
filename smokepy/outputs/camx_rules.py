"""What CAMx 7 requires of a netCDF file of gridded or point emissions."""

import re
from collections.abc import Iterator
from typing import Any

from smokepy.io.netcdf import text_of
from smokepy.outputs.camx import GRIDDED, NAME_LENGTH, POINTS, PROJECTIONS
from smokepy.outputs.findings import Finding, check_flavour, check_numbers, check_rates, warning
from smokepy.outputs.ioapi import DATA_DIMENSIONS
from smokepy.outputs.ioapi_rules import POLLUTANTS, check_flags, check_structure

_NUMBERS = {
    "int32": "SDATE STIME TSTEP NVARS GDTYP ITZON IUTM CPROJ",
    "float64": "XCENT YCENT XORIG YORIG XCELL YCELL P_ALP P_BET",
}
_STACK_VARIABLES = ("xcoord", "ycoord", "stkheight", "stkdiam", "stktemp", "stkspeed")
_PLUME_OVERRIDES = ("plumerise", "plume_bottom", "plume_top")
_CMAQ_NAMES = {"XYLMN": "XYL", "POC": "POA", "PNCOM": "POA", "PMOTHR": "FPRM", "PMFINE": "FPRM", "PMC": "CPRM"}
_PER_SECOND = r".*(/ ?s(ec)?|s-1)"
_SLOWEST_M_PER_H = 200  # if no stack is faster than this, the speeds are in m/s


def recognises(dataset: Any) -> bool:
    return "ETFLAG" in dataset.variables or bool({"CAMx_NAME", "CPROJ"} & set(dataset.ncattrs()))


def is_points(dataset: Any) -> bool:
    return _name(dataset).startswith(POINTS)


def _name(dataset: Any) -> str:
    return text_of(dataset, "CAMx_NAME") or text_of(dataset, "NAME")


def check(dataset: Any) -> Iterator[Finding]:
    yield from check_flavour(dataset, "CAMx")
    header = [*check_numbers(dataset, _NUMBERS), *check_structure(dataset, ["TFLAG", "ETFLAG"])]
    if not _name(dataset).startswith((GRIDDED, POINTS)):
        header.append(Finding(f'CAMx_NAME is "{_name(dataset)}", not {GRIDDED} or {POINTS}.'))
    yield from header
    if any(finding.is_fault for finding in header):
        return
    if dataset.GDTYP in PROJECTIONS and PROJECTIONS[dataset.GDTYP][0] != dataset.CPROJ:
        yield Finding(f"CPROJ is {dataset.CPROJ}, but GDTYP {dataset.GDTYP} is CPROJ {PROJECTIONS[dataset.GDTYP][0]}.")
    if dataset.ITZON:
        yield warning(f"the times are local (ITZON is {dataset.ITZON}); CAMx must run with that Time_Zone.")
    yield from check_flags(dataset, "TFLAG")
    yield from check_flags(dataset, "ETFLAG", steps_later=1)
    if is_points(dataset):
        yield from _check_stacks(dataset)
    timed = [each for each in dataset.variables.values() if "TSTEP" in each.dimensions]
    species = [each for each in timed if each.name not in ("TFLAG", "ETFLAG", *_PLUME_OVERRIDES)]
    if not species:
        yield Finding("the file has no species.")
    for variable in species:
        yield from _check_species(variable, ("TSTEP", "COL") if is_points(dataset) else DATA_DIMENSIONS)


def _check_stacks(dataset: Any) -> Iterator[Finding]:
    for name in _STACK_VARIABLES:
        if name not in dataset.variables or dataset[name].dimensions != ("COL",):
            yield Finding(f"the stack variable {name} is missing, or does not run along COL.")
        elif name == "stkspeed" and re.fullmatch(_PER_SECOND, text_of(dataset[name], "units")):
            yield Finding("stkspeed is per second; CAMx takes it as metres per hour.")
        elif name == "stkspeed" and dataset[name][:].max(initial=0) < _SLOWEST_M_PER_H:
            yield warning("stkspeed looks like metres per second; CAMx takes it as metres per hour.")


def _check_species(variable: Any, dimensions: tuple[str, ...]) -> Iterator[Finding]:
    name = variable.name
    if variable.dimensions != dimensions:
        yield Finding(f"{name} has the dimensions {variable.dimensions}, not {dimensions}.")
        return
    if re.fullmatch(_PER_SECOND, unit := text_of(variable, "units").lower()):
        yield Finding(f'{name} is in "{unit}"; CAMx ignores units and takes the values as amounts per interval.')
    if name in _CMAQ_NAMES:
        yield warning(f"{name} is CMAQ's name, and CAMx passes over it in silence; it reads {_CMAQ_NAMES[name]}.")
    elif name.upper() in POLLUTANTS or len(name) > NAME_LENGTH:
        yield warning(f"{name} is no species of CAMx, which passes over it in silence.")
    yield from check_rates(variable)
