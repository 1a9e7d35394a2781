"""Evaluating where neither memory nor a file system is shared."""
