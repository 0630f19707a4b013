"""Coordinate systems and projection."""
