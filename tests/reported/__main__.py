"""Runs one faulty client, or its twin, on the compositor that the environment names."""

import argparse
import sys

from tests.reported import BUGS
from tests.support.wire import ProtocolError


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.reported", description=__doc__)
    parser.add_argument("name", choices=BUGS, metavar="NAME")
    parser.add_argument("--twin", action="store_true", help="run the client with its bug fixed")
    arguments = parser.parse_args()
    try:
        with BUGS[arguments.name](faulty=not arguments.twin) as application:
            application.run()
    except (ProtocolError, ConnectionError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
