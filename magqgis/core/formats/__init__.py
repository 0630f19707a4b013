"""File formats: a module for each, over one text reader and one format table."""
