"""The Toolbox group "Plot and map"."""
