"""MOEA/PIE, and the normalization that it alone uses."""
