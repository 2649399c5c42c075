"""xdg-shell and layer-shell, and the little window management behind them."""
