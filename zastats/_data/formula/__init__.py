"""Formulas: what they read, and their values on the training rows and on new ones."""
