"""The highest points of curves, for one run or for many."""
