"""Random but well-formed request sequences: no crash, hang or traceback, and nothing left behind.

WLPLANES_FUZZ_EXAMPLES and WLPLANES_FUZZ_SEED make a longer or a different run.
"""

import os
from contextlib import suppress

from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from tests.support import reference
from tests.support.client import BLUE, PATHS, RED, fourcc, solid
from tests.support.programs import eventually
from tests.support.shell import open_popup, positioner
from tests.support.wire import ProtocolError

NUMBERS = (
    [0, 1, 2, 3, 4, 8] * 6
    + [16, 32, 100] * 3
    + [-1, -8, 7, 4096, 2**31 - 1, -(2**31), 2**24, fourcc("NV12"), fourcc("XRGB8888")]
)
STRINGS = [b"", b"text/plain", b"\xff\xfe", b"\x1b[2J", b"x" * 3000]
FRAMES = [
    solid(RED, 16, 16),
    solid((0, 0, 64, 128), 48, 24),
    *(reference.yuv_case(f, 18, 10)[0] for f in ("NV12", "YUYV")),
]
DESTRUCTORS = "destroy", "release"


class Peer:
    """Starts with one of everything, so that random requests have something to hit."""

    def __init__(self, server):
        self.client = client = server.connect()
        self.dead = set()
        for name in client.globals:
            client[name]
        seat = client["wl_seat"]
        self.pointer, self.touch = seat.get_pointer(), seat.get_touch()
        seat.get_keyboard()
        client["wl_data_device_manager"].get_data_device(seat)
        client["wl_data_device_manager"].create_data_source().offer("text/plain")
        window = client.window(solid(BLUE, 64, 64))
        client.commit(window.child(8, 8)[0], FRAMES[0])
        client["wp_viewporter"].get_viewport(window.surface)
        client.label(window.child()[0])
        open_popup(client, window.xdg, positioner(client))
        for index, frame in enumerate(FRAMES):
            client.buffer(frame, PATHS[index % 3])
        self.fd = client.file(8192)
        for proxy in client.objects.values():
            proxy.handlers.clear()
        self.dead |= {p for p in client.objects.values() if p.id in client._free_ids}

    def live(self, interface=None):
        name = interface and interface.name
        return [
            proxy
            for proxy in self.client.objects.values()
            if proxy not in self.dead
            and proxy.id not in self.client._free_ids
            and proxy.interface.requests
            and proxy.id > 2
            and name in (None, proxy.interface.name)
        ]

    def serials(self):
        events = (event for proxy in self.client.objects.values() for event in proxy.events[-2:])
        return [
            event[1]
            for event in events
            if event[0] in ("button", "down", "configure") and len(event) != 4
        ] or [0]

    def request(self, random, proxy, message):
        names = message.py_func.__code__.co_varnames[1:]
        values = []
        for argument in message.arguments:
            kind = argument.signature.lstrip("?")
            if kind == "o":
                choices = self.live(argument.interface) + [None] * argument.nullable
                if not choices:
                    return
                values.append(random.choice(choices))
            elif kind == "u" and names[len(values) : len(values) + 1] == ("serial",):
                values.append(random.choice(self.serials()))
            elif kind != "n":
                values.append(
                    self.fd if kind == "h" else random.choice(STRINGS if kind in "sa" else NUMBERS)
                )
        getattr(proxy, message.name)(*values)
        if message.name in DESTRUCTORS:
            self.dead.add(proxy)


def machine(server):
    class Requests(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.peers = [None, None]

        def act(self, which, action):
            try:
                peer = self.peers[which] = self.peers[which] or Peer(server)
                action(peer)
                peer.client.roundtrip()
            except (ProtocolError, ConnectionError) as error:
                assert "internal error" not in str(error), server.log()  # noqa: PT017
                self.peers[which] = None

        @rule(which=st.integers(0, 1), random=st.randoms(use_true_random=True))
        def any_requests(self, which, random):
            def send(peer):
                for _ in range(random.randint(1, 6)):
                    options = [
                        (p, m)
                        for p in peer.live()
                        for m in p.interface.requests
                        if (m.version or 1) <= p.version
                    ]
                    peer.request(random, *random.choice(options))

            self.act(which, send)

        @rule(which=st.integers(0, 1), random=st.randoms(use_true_random=True))
        def commit_a_buffer(self, which, random):
            def send(peer):
                surfaces = [p for p in peer.live() if p.interface.name == "wl_surface"]
                buffers = [p for p in peer.live() if p.interface.name == "wl_buffer"]
                if surfaces:
                    peer.client.commit(random.choice(surfaces), random.choice([*buffers, None]))

            self.act(which, send)

        @rule(
            x=st.integers(-5, 80),
            y=st.integers(-5, 80),
            action=st.sampled_from(["move", "press", "lift", "down", "up", "drag", "key"]),
        )
        def input(self, x, y, action):
            requests = {
                "move": [("move", x, y)],
                "press": [("move", x, y), ("button", 0x110, True)],
                "lift": [("button", 0x110, False)],
                "down": [("touch", "down", x % 2, x, y)],
                "drag": [("touch", "move", x % 2, x, y)],
                "up": [("touch", "up", x % 2)],
                "key": [("keys", "a")],
            }
            for request in requests[action]:
                server.control(*request)
            for peer in filter(None, self.peers):
                self.act(self.peers.index(peer), lambda _: None)

        def teardown(self):
            server.reset()
            server.drop_events()

    return Requests


def test_fuzz(fresh_server):
    server = fresh_server("--size=96x96", "--fast-paths=on", check=True)

    def idle_counts():
        with suppress(ProtocolError):
            Peer(server).client.window(FRAMES[2])
        server.reset()
        return server.counts()

    before = idle_counts()
    examples = int(os.environ.get("WLPLANES_FUZZ_EXAMPLES", 40))
    chosen = settings(
        max_examples=examples, stateful_step_count=60, derandomize=False, phases=[Phase.generate]
    )
    run_state_machine_as_test(
        seed(int(os.environ.get("WLPLANES_FUZZ_SEED", 1)))(machine(server)), settings=chosen
    )
    eventually(lambda: idle_counts() == before)
