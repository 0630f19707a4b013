"""The words that options take. They stand apart so that QGIS can list them without numpy."""

FILTERS = ("low-pass", "high-pass", "boxcar", "median")
LENGTH_UNITS = ("seconds", "metres", "samples")
HEIGHT_REFERENCES = ("ellipsoid", "geoid", "tokyo")
POSITION_CLOCKS = ("utc", "local")
IGRF_GENERATIONS = (13, 14)
PROFILE_PLOTS = ("total field", "residual", "difference", "compensation")
REDUCTION_METHODS = ("anomaly", "magnetization")
TRENDS = ("none", "level", "plane")
FLIGHT_SURFACES = ("interpolated", "smoothed")
