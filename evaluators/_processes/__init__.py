"""Starting processes so that none of them, and none of their descendants, is ever left behind."""
