"""Semantic information integration: live answers in business terms from data that stays where it is."""
