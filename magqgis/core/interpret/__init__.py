"""From anomalies to their sources, and back."""
