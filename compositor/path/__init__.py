"""Textures, shader programs and drawing."""
