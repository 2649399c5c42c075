"""xdg-shell, and the little window management behind it: float, click to raise, move, resize."""
