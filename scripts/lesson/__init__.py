"""Runs the commands in docs/lesson/, and makes its pictures from the files that they leave."""
