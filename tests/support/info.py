"""Asks `wlplanes info` what it makes of a driver."""

import json

from tests.support.programs import wlplanes

NODE = "/dev/dri/renderD128"


def info(env, *options):
    done = wlplanes("info", "--json", *options, env=env)
    return json.loads(done.stdout) | {"stderr": done.stderr}


def results(described):
    return {(case["result"], case["transfer"]) for case in described["self_test"]}
