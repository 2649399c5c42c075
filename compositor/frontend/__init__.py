"""One module a Wayland protocol. Each opens with how that protocol works here."""
