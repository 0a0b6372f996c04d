"""Features in users' words: "A-P centroid (Hz)" for the column `ap_centroid`."""

import re

from dsp_core.messages import Message
from hardware.options import FrontEnd, front_end
from hardware.roles import ROLE_NAMES, SENSOR_ROLES

# Each with its unit. {0} stands for the signal's own, which is g for an accelerometer.
_FEATURES = {
    "mean": ("mean", "{0}"),
    "variance": ("variance", "{0}²"),
    "std": ("standard deviation", "{0}"),
    "median": ("median", "{0}"),
    "skewness": ("skewness", ""),
    "kurtosis": ("kurtosis", ""),
    "duration": ("duration", "s"),
    "peak_magnitude": ("spectral peak height", "{0}"),
    "peak_frequency": ("peak frequency", "Hz"),
    "centroid": ("centroid", "Hz"),
    "bandwidth": ("bandwidth", "Hz"),
    "frequency_95": ("95% frequency", "Hz"),
    "memory": ("memory", "s"),
    "regularity": ("regularity", ""),
    "lempel_ziv": ("Lempel-Ziv complexity", ""),
    "wavelet_entropy": ("wavelet entropy", "bits"),
}
_ROLES = {str(role): ROLE_NAMES[role] for role in SENSOR_ROLES}
_COLUMN = re.compile(rf"({'|'.join(_ROLES)})_({'|'.join(_FEATURES)}|energy_[ad]\d+)")


def feature_name_and_unit(column: str, signal_unit: str = "") -> tuple[str, str]:
    """Return the readable name and the unit of a feature's column.

    A column that is no feature of ours keeps its name. Without `signal_unit`, the signal is taken to be in g, or
    a microphone's in V.
    """
    found = _COLUMN.fullmatch(column)
    if found is None:
        return column, ""
    role, feature = found.groups()
    if feature.startswith("energy_"):
        return f"{_ROLES[role]} energy in wavelet band {feature.removeprefix('energy_')}", "share"
    name, unit = _FEATURES[feature]
    return f"{_ROLES[role]} {name}", unit.format(signal_unit or ("V" if role == "mic" else "g"))


def feature_title(column: str) -> str:
    name, unit = feature_name_and_unit(column)
    return f"{name} ({unit})" if unit else name


def feature_in_message(column: str) -> str:
    """Return a feature's name for the window, and its column for those who work with tables."""
    return feature_name_and_unit(column)[0] if front_end() is FrontEnd.WINDOW else column


def naming_features(reason: str) -> str:
    """Return a fault or a doubt with the features that it lists, or that its cause lists, by their names."""
    if not isinstance(reason, Message):
        return reason
    if columns := reason.fields.get("features"):
        names = ", ".join(feature_name_and_unit(column)[0] for column in columns)
        return reason.code(**{**reason.fields, "names": names})
    cause = reason.fields.get("cause")
    if isinstance(cause, Message) and cause.fields.get("features"):
        named = reason.code(**{**reason.fields, "cause": naming_features(cause)})
        return f"{reason.fields['step_name']}: {named}." if "step_name" in reason.fields else named
    return reason
