"""The equations of a model, and the one graph that joins them, for one series or several."""
