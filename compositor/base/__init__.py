"""What every room may use: errors, limits, settings, profiles, habits and library loading."""
