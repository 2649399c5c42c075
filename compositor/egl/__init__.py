"""The five EGL extensions of the buffer path, each native (the driver's) or built in (ours).

`extensions.Egl` is the one interface; it picks a provider for each.
"""
