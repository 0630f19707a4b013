"""The Toolbox group "Interpret"."""
