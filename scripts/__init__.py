"""Tools for building and documenting the plugin."""
