"""The Toolbox group "Reduce"."""
