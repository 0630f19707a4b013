"""The profile dock. It is the only part that needs QGIS's window."""
