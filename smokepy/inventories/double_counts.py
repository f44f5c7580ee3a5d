"""Mass that an inventory's files hold twice."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.codes.regions import region_lineage
from smokepy.codes.sectors import sector_lineage, sector_scheme
from smokepy.core.errors import InputError, listing, note, short_path

KEYS = ["region", "sector", "pollutant", "year"]
REPORT = ["region", "pollutant", "year"]  # one country's report, across its sectors


def refuse_copies(files: Mapping[Path, pd.DataFrame]) -> None:
    """A pattern easily catches "totals (1).csv" beside "totals.csv"."""
    by_mass: dict[float, list[Path]] = {}
    for path, rows in files.items():
        kg = float(rows["kg"].sum())
        for other in by_mass.setdefault(kg, []):
            if kg and rows.drop(columns="file").equals(files[other].drop(columns="file")):
                remedy = "Remove the copy or narrow the path. If both are meant, list them as two inventories."
                raise InputError(f"holds the same emissions as {short_path(other)}.", remedy, path)
        by_mass[kg].append(path)


def note_nested_codes(rows: pd.DataFrame) -> None:
    """DE beside DE1 may be a total beside its part, or the rest of the country: only the user knows."""
    for column, lineage in (("region", region_lineage), ("sector", sector_lineage)):
        codes, others = set(rows[column].unique()), [key for key in KEYS if key != column]
        pairs = [(code, wider) for code in codes for wider in lineage(code) if wider != code and wider in codes]
        if pairs:
            keys = rows[KEYS].drop_duplicates().astype(str)
            parts = keys.merge(pd.DataFrame(sorted(pairs), columns=[column, "wider"]))
            both = parts.merge(keys.rename(columns={column: "wider"}), on=[*others, "wider"])
            if len(both):
                names = listing((both[column] + " in " + both["wider"]).unique())
                note(
                    f"{rows['file'].iloc[0]}: some {column}s lie in others, and both are counted: {names}. "
                    "If the wider one is a total, remove one level."
                )


def refuse_overlapping_registers(rows: pd.DataFrame) -> None:
    key = ["facility", "pollutant", "year"]
    once_a_file = rows.drop_duplicates([*key, "file"])
    if (repeated := once_a_file.duplicated(key)).any():
        second = once_a_file[repeated].iloc[0]
        raise InputError(
            f"{second.pollutant} of {second.plant} in {second.year} is in another file as well.",
            "Keep one edition of the register, or the mass would count twice.",
            second.file,
            f"row {second.line}",
        )


def refuse_double_counts(rows: pd.DataFrame) -> None:
    codes = rows["sector"].cat
    scheme = pd.Series(pd.factorize(codes.categories.map(sector_scheme))[0][codes.codes], index=rows.index)
    report = [rows[key] for key in REPORT]
    repeated = rows.duplicated(KEYS) | (scheme != scheme.groupby(report, observed=True).transform("first"))
    if repeated.any():
        second = rows.iloc[int(np.argmax(repeated))]
        first = rows[(rows[REPORT] == second[REPORT]).all(axis=1)].iloc[0]
        raise InputError(
            f"{second.region} {second.pollutant} {second.year}, sector {second.sector}, is already in {first.file}.",
            "Keep one edition and one sector level, or the mass would count twice.",
            second.file,
            f"row {second.line}",
        )
