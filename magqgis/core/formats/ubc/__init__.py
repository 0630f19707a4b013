"""The 3D models of UBC-GIF's programs, which SimPEG reads and writes too."""
