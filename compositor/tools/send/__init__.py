"""The test client behind `wlplanes send` and `wlplanes demo`."""
