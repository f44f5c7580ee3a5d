"""The measures of agreement, each under a name that says which variant it is."""

import numpy as np
import pandas as pd

from smokepy.core.arrays import AnyArray, FloatArray, IntArray, sum_by

MEASURES = {
    "n": "pairs",
    "mean_observed": "mean observed, µg/m³",
    "mean_modelled": "mean modelled, µg/m³",
    "sd_observed": "standard deviation observed, µg/m³",
    "sd_modelled": "standard deviation modelled, µg/m³",
    "mb": "mean bias, µg/m³",
    "fb": "fractional bias",
    "nmb": "normalised mean bias, of the means (Ramacher and Karl A1)",
    "mnb": "mean normalised bias, by pair (the NMB of Bieser et al. A3)",
    "mne": "mean normalised error, by pair",
    "nme": "normalised mean error, of the absolute errors",
    "nme_of_means": "the same of the means (the NME of Bieser et al. A5)",
    "rmse": "root mean square error, µg/m³",
    "r": "Pearson's correlation",
    "fac2": "share within a factor of two, both bounds included",
    "fac2_open": "the same without exactly one half (Bieser et al. A9)",
    "ioa_willmott": "index of agreement, about the observed mean (Willmott)",
    "ioa_own_means": "the same about each series' own mean (both papers)",
}


def measures(observed: FloatArray, modelled: FloatArray, group: IntArray) -> pd.DataFrame:
    """A row of `MEASURES` for each group 0, 1, ... A measure that is not defined is NaN.

    `mnb` and `mne` leave out the pairs whose observation is not above zero.
    """
    count = np.bincount(group)

    def mean(values: AnyArray) -> FloatArray:
        return sum_by(group, values.astype(float), len(count)) / count

    o_mean, p_mean, error = mean(observed), mean(modelled), modelled - observed
    o_off, p_off = observed - o_mean[group], modelled - p_mean[group]
    o_sd, p_sd = (_spread(mean(off**2), middle) for off, middle in ((o_off, o_mean), (p_off, p_mean)))
    positive, square = observed > 0, mean(error**2)
    relative = error / np.where(positive, observed, np.inf)
    size = np.abs(_ratio(modelled, observed))
    columns = {
        "n": count,
        "mean_observed": o_mean,
        "mean_modelled": p_mean,
        "sd_observed": o_sd,
        "sd_modelled": p_sd,
        "mb": p_mean - o_mean,
        "fb": _ratio(p_mean - o_mean, (p_mean + o_mean) / 2),
        "nmb": _ratio(p_mean - o_mean, o_mean),
        "mnb": _ratio(mean(relative), mean(positive)),
        "mne": _ratio(mean(np.abs(relative)), mean(positive)),
        "nme": _ratio(mean(np.abs(error)), o_mean),
        "nme_of_means": _ratio(np.abs(p_mean - o_mean), o_mean),
        "rmse": np.sqrt(square),
        "r": np.clip(_ratio(mean(o_off * p_off), o_sd * p_sd), -1, 1),
        "fac2": mean((modelled >= observed / 2) & (modelled <= observed * 2)),
        "fac2_open": mean((size > 0.5) & (size <= 2)),
        "ioa_willmott": 1 - _ratio(square, mean((np.abs(modelled - o_mean[group]) + np.abs(o_off)) ** 2)),
        "ioa_own_means": 1 - _ratio(square, np.where(o_sd + p_sd > 0, mean((np.abs(p_off) + np.abs(o_off)) ** 2), 0)),
    }
    return pd.DataFrame(columns)


def _spread(variance: FloatArray, mean: FloatArray) -> FloatArray:
    """Rounding must not give a constant series a spread, and with it a correlation."""
    return np.where(np.sqrt(variance) > 1e-10 * np.abs(mean), np.sqrt(variance), 0)


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return np.asarray(above / np.where(below == 0, np.nan, below))
