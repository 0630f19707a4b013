"""Turns an AMSS3 job control file into calls of our algorithms."""
