"""`--check`: finds what would break a client on other compositors."""
