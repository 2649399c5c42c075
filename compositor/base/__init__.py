"""What every room may use: errors, limits, settings and library loading."""
