"""The product's own test session, with the private controls that our tests also need."""

from compositor.testing import Session
from compositor.tools.session.history import History
from compositor.tools.session.session import parts_of
from tests.support.client import Client
from tests.support.programs import open_fds


class Server(Session):
    """A small, fast session that makes clients in this process, and that tests can share."""

    def __init__(self, *options, check=False):
        super().__init__("--size=400x300", "--refresh=0", *options, check=check)
        compositor = parts_of(self).compositor
        self.control = compositor.call
        self.log = compositor.log
        self.pid = compositor.pid
        self._clients = []

    def connect(self):
        client = Client(self.env)
        self._clients.append(client)
        return client

    def counts(self):
        """How many there are of each thing that could leak."""
        return self.control("counts") | {"fds": open_fds(self.pid)}

    def of(self, event):
        """The trace's records of one kind."""
        return [record for record in self.events if record["event"] == event]

    def place(self, window, x, y):
        """Moves a window of a client that came from `connect`."""
        window.client.roundtrip()
        shown = [record for record in self.of("window") if record["surface"] == window.surface.id]
        number = self._number_of(window.client)
        assert any(record["client"] == number for record in shown)
        self.control("place", number, window.surface.id, x, y)

    def reset(self):
        """Readies a shared server for the next test. Our own bugs show in its log."""
        parts_of(self).programs.end()
        while self._clients:
            self._clients.pop().close()
        self.control("reset")
        assert "Traceback" not in self.log(), self.log()

    def forget_events(self):
        parts = parts_of(self)
        parts.compositor.sync()
        parts.compositor.history = History()
        parts.waits.frames_before = 0

    drop_events = forget_events

    def _number_of(self, client):
        """The compositor's number for a client. Ours are taken to be the last that connected."""
        from_the_end = self._clients.index(client) - len(self._clients)
        return self.of("connect")[from_the_end]["client"]
