"""The Toolbox group "Import and export"."""
