"""`--check`: finds what would break a client on other compositors.

The compositor knows nothing of this; it only has a stricter profile. Like a validation layer, the
checks listen to the wire and keep their own small model of each client's objects. `model` says how
to write one, and each family of protocols has a module of them. `buffers` looks at pixels. Every
rule is a row in `codes`.
"""
