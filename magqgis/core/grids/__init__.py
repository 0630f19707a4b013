"""Tasks that make or change grids."""
