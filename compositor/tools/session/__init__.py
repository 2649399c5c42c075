"""A private headless compositor and its programs, steered by a test or by `audit`.

Start at `session.py`, which is what a test holds. `parts.py` shows what it is made of.
"""
