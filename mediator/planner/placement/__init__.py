"""Deciding what each source is asked, and in which order."""
