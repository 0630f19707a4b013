"""The only bridge between QGIS and the core."""
