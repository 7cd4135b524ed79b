"""Readers and writers of the languages that users write."""
