# A release's folder holds its examples as they were. test_promises.py runs them.
collect_ignore = ["2a3758a", "0f6d263"]
