"""The optimizer behind other libraries' interfaces. Each module needs its library installed."""
