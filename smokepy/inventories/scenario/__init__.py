"""Ordered changes to an inventory."""
