"""Day after day: a long case in rolling windows, and a backtest on what really happened."""
