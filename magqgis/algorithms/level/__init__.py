"""The Toolbox group "Level"."""
