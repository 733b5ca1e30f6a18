import os

# The tests draw without a screen.
os.environ.setdefault("MPLBACKEND", "agg")
