"""The buffer path: a way in, one buffer, a query, an image a plane, textures, a shader.

docs/buffer-flow.md walks through it.
"""
