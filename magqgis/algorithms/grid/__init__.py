"""The Toolbox group "Grid"."""
