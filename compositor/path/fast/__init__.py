"""Shortcuts for a software renderer, where every fragment is dear. The pixels are the same."""
