"""A private headless compositor and its programs, steered by a test or by `audit`."""
