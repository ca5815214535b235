"""Regression models, for the surrogate and for analysis."""
