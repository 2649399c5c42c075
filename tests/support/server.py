"""The product's own test session, with the private controls that our tests also need."""

from compositor.testing import Session
from compositor.tools.session.history import History
from tests.support.client import Client
from tests.support.programs import open_fds


class Server(Session):
    def __init__(self, *options, check=False):
        super().__init__("--size=400x300", "--refresh=0", *options, check=check)
        self.control = self._compositor.call
        self.log = self._compositor.log
        self.pid = self._compositor.process.pid
        self._clients = []

    def connect(self):
        self._clients.append(Client(self.env))
        return self._clients[-1]

    def counts(self):
        return self.control("counts") | {"fds": open_fds(self.pid)}

    def of(self, event):
        return [record for record in self.events if record["event"] == event]

    def place(self, window, x, y):
        window.client.roundtrip()
        shown = [w for w in self.of("window") if w["surface"] == window.surface.id]
        number = self.of("connect")[self._clients.index(window.client) - len(self._clients)][
            "client"
        ]
        assert any(w["client"] == number for w in shown)
        self.control("place", number, window.surface.id, x, y)

    def reset(self):
        """Readies a shared server for the next test. Our own bugs show in its log."""
        self._programs.end()
        while self._clients:
            self._clients.pop().close()
        self.control("reset")
        assert "Traceback" not in self.log(), self.log()

    def forget_events(self):
        self._compositor.sync()
        self._compositor.history, self._mark = History(), 0

    drop_events = forget_events
