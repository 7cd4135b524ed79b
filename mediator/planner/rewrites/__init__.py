"""Rewrites of one Select block that keep its rows."""
