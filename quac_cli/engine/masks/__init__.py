"""Masks of cloud, shadow, water and snow."""
