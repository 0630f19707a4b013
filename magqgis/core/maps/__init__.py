"""What a map sheet shows and where. QGIS draws it."""
