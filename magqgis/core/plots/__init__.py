"""Figures, drawn without pyplot because the interpreter is shared with other plugins."""
