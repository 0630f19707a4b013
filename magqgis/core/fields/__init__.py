"""Magnetic fields of sources."""
