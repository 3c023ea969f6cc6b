"""From a model's options and its sample to a problem for the optimiser, with its starting values."""
