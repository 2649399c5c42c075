"""Looks for request sequences that `--check` passes and a judge refuses. Each find is a lost rule.

A sequence grows against wlplanes, keeping only the steps that draw no error. It is then replayed on
each judge, and one that is refused is cut down to the steps that matter, and printed.
"""

import argparse
import io
import itertools
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, redirect_stderr
from functools import partial
from random import Random
from typing import NamedTuple

from compositor.tools.checks.codes import JUDGES
from tests.judges.bench import Judge
from tests.support.server import Server
from tests.support.wire import INTERFACES, ProtocolError

GLOBALS = (
    "wl_compositor wl_subcompositor wl_shm xdg_wm_base wl_seat wl_output wp_viewporter "
    "wl_data_device_manager wp_presentation wp_single_pixel_buffer_manager_v1 "
    "zxdg_output_manager_v1 wp_fractional_scale_manager_v1 zwlr_layer_shell_v1 "
    "zxdg_decoration_manager_v1 zwp_primary_selection_device_manager_v1"
)
NUMBERS = [0, 1, 2, 3, 4, 8] * 5 + [16, 32, 64, 128] * 3 + [-1, -8, 7, 4096, 2**31 - 1, -(2**31)]
STRINGS = [b"", b"text/plain", b"\xff\xfe", b"x" * 3000]
CAPABILITIES = {"get_pointer": 1, "get_keyboard": 2, "get_touch": 4}
POOL_BYTES, CONFIGURE_SECONDS = 1 << 16, 1.5
FILE, LAYERS = "a file", "zwlr_layer_shell_v1"


class Name(str):
    """Stands for an object: a global's interface, or the label of the step that made it."""


class Step(NamedTuple):
    label: Name
    target: Name
    request: str
    values: tuple

    def __str__(self):
        values = ", ".join(v if isinstance(v, Name) else repr(v)[:20] for v in self.values)
        return f"{self.label} = {self.target}.{self.request}({values})"


class Player:
    """Plays steps as a careful client would, leaving out those that this compositor cannot take."""

    def __init__(self, client):
        self.client, self.fd = client, client.file(POOL_BYTES)
        self.left_out = False
        self.live = {
            Name(name): client.bind(name, min(client.globals[name], INTERFACES[name].version))
            for name in GLOBALS.split()
            if name in client.globals and name in INTERFACES
        }
        client.roundtrip()

    def play(self, steps):
        for label, target, request, values in steps:
            if request == "get_popup" and self._has_closed_something():
                self.left_out = True
                return  # A careful client opens nothing on a popup that was dismissed.
            proxy = self.live.get(target)
            if proxy is None or any(v not in self.live for v in values if isinstance(v, Name)):
                continue
            values = [self.live[v] if isinstance(v, Name) else v for v in values]
            values = [self.fd if v is FILE else v for v in values]
            message = next(m for m in proxy.interface.requests if m.name == request)
            if request in ("destroy", "release"):
                del self.live[target]
            if (message.version or 1) > proxy.version:
                continue
            if (
                request in CAPABILITIES
                and not proxy.last("capabilities")[0] & CAPABILITIES[request]
            ):
                continue
            if request == "get_popup" and values[0] is None and LAYERS not in self.client.globals:
                return  # It was for a layer surface, which cannot be made here.
            if request == "ack_configure":
                self.client.roundtrip()
                self.client.dispatch_for(
                    values[0],
                    until=lambda p=proxy: p.all("configure") or self._has_closed_something(),
                )
                if not proxy.all("configure"):
                    if values[0] and not self._has_closed_something():
                        raise TimeoutError
                    if values[0]:
                        return  # A careful client would not go on drawing there.
                    self.left_out = True
                    continue
                values = proxy.last("configure")[:1]
                proxy.events.clear()
            if (made := getattr(proxy, request)(*values)) and made.interface.requests:
                self.live[label] = made
            if request in ("commit", "destroy"):
                self.client.roundtrip()
        self.client.roundtrip()

    def _has_closed_something(self):
        return any(p.all("popup_done") or p.all("closed") for p in self.live.values())


class Composer:
    """Makes the next few steps: one request at random, or a sound way to get somewhere deeper."""

    def __init__(self, random):
        self.random, self._labels = random, itertools.count()

    def compose(self, live):
        self.live, self.steps = live, []
        ways = [self.anything] * 14 + [self.commit] * 3
        ways += [self.toplevel, self.popup, self.subsurface, self.layer, self.new_surface]
        self.random.choice(ways if live else [self.new_surface])()
        if len(self.steps) > 1 and self.random.random() < 0.3:
            del self.steps[self.random.randrange(1, len(self.steps)) :]
        return self.steps

    def do(self, target, request, *values):
        self.steps.append(Step(Name(f"o{next(self._labels)}"), Name(target), request, values))
        return self.steps[-1].label

    def any_of(self, interface, *others):
        names = [name for name, proxy in self.live.items() if proxy.interface.name == interface]
        return self.random.choice([*names, *others] or [Name("nothing")])

    def anything(self):
        made = [name for name in self.live if name not in INTERFACES]
        name = self.random.choice(made * 3 + list(self.live))
        message = self.random.choice(self.live[name].interface.requests)
        values = []
        for argument in message.arguments:
            kind = argument.signature.lstrip("?")
            if kind == "o":
                values.append(self.any_of(argument.interface.name, *[None] * argument.nullable))
            elif kind != "n":
                choices = {"h": [FILE], "s": STRINGS, "a": STRINGS}.get(kind, NUMBERS)
                values.append(self.random.choice(choices))
        self.do(name, message.name, *([0] if message.name == "ack_configure" else values))

    def new_surface(self):
        return self.do("wl_compositor", "create_surface")

    def commit(self):
        surface, way = self.any_of("wl_surface"), self.random.randrange(4)
        if way > 1:
            self.draw(surface)
            return
        if way:
            self.do(surface, "attach", None, 0, 0)
        self.do(surface, "commit")

    def draw(self, surface):
        pool, side = (
            self.do("wl_shm", "create_pool", FILE, POOL_BYTES),
            self.random.choice([32, 64]),
        )
        self.do(surface, "attach", self.do(pool, "create_buffer", 0, side, side, 4 * side, 1), 0, 0)
        self.do(pool, "destroy")
        self.do(surface, "commit")

    def map(self, surface, window):
        self.do(surface, "commit")
        self.do(window, "ack_configure", CONFIGURE_SECONDS)
        self.draw(surface)

    def toplevel(self):
        surface = self.new_surface()
        xdg = self.do("xdg_wm_base", "get_xdg_surface", surface)
        self.do(xdg, "get_toplevel")
        self.map(surface, xdg)

    def popup(self):
        rules, surface = self.do("xdg_wm_base", "create_positioner"), self.new_surface()
        self.do(rules, "set_size", 32, 32)
        self.do(rules, "set_anchor_rect", 4, 4, 8, 8)
        xdg = self.do("xdg_wm_base", "get_xdg_surface", surface)
        layer = self.any_of("zwlr_layer_surface_v1", None, None)
        popup = self.do(xdg, "get_popup", None if layer else self.any_of("xdg_surface"), rules)
        if layer:
            self.do(layer, "get_popup", popup)
        self.map(surface, xdg)

    def subsurface(self):
        surface = self.new_surface()
        self.do("wl_subcompositor", "get_subsurface", surface, self.any_of("wl_surface"))
        self.draw(surface)

    def layer(self):
        surface = self.new_surface()
        layer = self.do("zwlr_layer_shell_v1", "get_layer_surface", surface, None, 2, b"fuzz")
        self.do(layer, "set_size", 64, 64)
        self.map(surface, layer)


def accepts(server, player, steps):
    try:
        player.play(steps)
    except (ProtocolError, OSError):
        return False
    clean = all(record.get("severity") != "error" for record in server.events)
    server.drop_events()
    # Else a judge that answers otherwise would be sent a request that we never saw.
    return clean and not player.left_out


def start_over(server):
    server.reset()
    server.drop_events()
    return Player(server.connect())


def grow(server, seed, length):
    composer, steps, player = Composer(Random(seed)), [], start_over(server)
    for _ in range(length):
        more = composer.compose(player.live)
        if accepts(server, player, more):
            steps += more
        elif not accepts(server, player := start_over(server), steps):
            return []
    return steps


def refusal(judge, steps):
    """With the numbers taken out, so that one find is told from another."""
    what = judge.punishment(lambda client: Player(client).play(steps), patience=20)
    return what and re.sub(r"(?<!error )-?\b\d+", "N", what)


def shrink(server, judge, steps, what):
    size = len(steps) // 2
    while size:
        for start in reversed(range(0, len(steps), size)):
            fewer = steps[:start] + steps[start + size :]
            if refusal(judge, fewer) == what and accepts(server, start_over(server), fewer):
                steps = fewer
        size //= 2
    return steps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0, help="of the first sequence")
    parser.add_argument("--length", type=int, default=40, help="tries at a step, in a sequence")
    parser.add_argument("--judges", default=",".join(JUDGES))
    options = parser.parse_args()
    finds, count, requests, since = set(), 0, 0, 0
    with ExitStack() as stack:
        judges = [stack.enter_context(closing(Judge(name))) for name in options.judges.split(",")]
        stack.enter_context(redirect_stderr(io.StringIO()))  # A finding for each step not kept.
        server = stack.enter_context(Server(check=True))
        threads = stack.enter_context(ThreadPoolExecutor())
        deadline, seed = time.monotonic() + options.seconds, options.seed
        while time.monotonic() < deadline:
            steps = grow(server, seed, options.length)
            count, requests, since = count + bool(steps), requests + len(steps), since + bool(steps)
            refusals = list(threads.map(partial(refusal, steps=steps), judges))
            for judge, what in zip(judges, refusals, strict=True):
                if what and refusal(judge, steps) != what:
                    print(f"seed {seed}: {judge.name} {what}, but not a second time", flush=True)
                    continue
                since = 0 if what else since
                if what and (judge.name, what) not in finds:
                    finds.add((judge.name, what))
                    print(f"seed {seed}: {judge.name} {what}", flush=True)
                    print(*(f"    {step}\n" for step in shrink(server, judge, steps, what)), sep="")
            seed += 1
    print(f"{count} sequences ({requests} requests), {since} since the last find; next seed {seed}")
    return bool(finds)


if __name__ == "__main__":
    raise SystemExit(main())
