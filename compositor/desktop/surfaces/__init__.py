"""Surfaces: their requests, their commits and what they show."""
