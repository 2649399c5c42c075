"""libwayland-server through cffi: typed dispatch, protocol errors and resource lifetimes.

pywayland supplies the protocol definitions, but cannot dispatch requests on the server side.
"""
