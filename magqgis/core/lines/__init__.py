"""Tasks on line data."""
