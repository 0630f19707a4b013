"""The Toolbox group "Correct lines"."""
