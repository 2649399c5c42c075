"""Reads from a compositor's events how it imported a buffer."""


def how(server):
    """Of the latest import."""
    record = server.of("import")[-1]
    return record["path"], record["layout"], record["provider"], record["transfer"]
