"""`wlplanes audit`: puts a client through what desktops will do to it, in scenarios."""
