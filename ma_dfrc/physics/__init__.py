"""The model's equations in plain NumPy, each written once. ``evaluate`` judges by these."""
