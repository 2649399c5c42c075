"""What the kernel offers for GPUs: their devices, memory that they can reach, and timelines.

DRM, the Direct Rendering Manager, is that part of the kernel. Nothing here knows of EGL or GL.
"""
