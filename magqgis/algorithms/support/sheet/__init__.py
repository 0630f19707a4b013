"""Builds a map sheet as a print layout, in a project of its own."""
