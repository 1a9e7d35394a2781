"""One run of an external program: templates -> commands -> outputs -> objective."""
