"""Surfaces, windows, stacking and damage. No GL and no wire."""
