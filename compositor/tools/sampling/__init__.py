"""Puts some of the clients' pixels into the trace, so that a report can be made from it alone."""
