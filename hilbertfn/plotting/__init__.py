"""Pictures. Each takes `ax=`, and none shows a figure or changes matplotlib's settings."""
