"""Finds and removes the errors that set one line apart from another."""
