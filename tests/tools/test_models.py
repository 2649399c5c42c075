"""Where the tools join two things by a name, a wrong name is an error and is never passed over."""

import pkgutil
import sys
from types import SimpleNamespace

import pytest
from pywayland.protocol.wayland import WlOutput, WlSeat

from compositor.tools import checks
from compositor.tools.checks.findings import Findings
from compositor.tools.checks.model import Model, Peer, helper
from compositor.tools.narration import _TELLERS
from compositor.tools.trace import _hyphenate
from compositor.wire import events
from compositor.wire.tap import Definition, Message
from tests.support.programs import run

OBJECT_ID = 5


@pytest.fixture(autouse=True)
def no_models(monkeypatch):
    """The models that a test defines are forgotten after it."""
    monkeypatch.setattr(Model, "by_interface", {})


def deliver(model_class, name, *numbers, is_event=False):
    """Sends one message to a new wl_seat of that class, and returns the model."""
    peer = Peer(SimpleNamespace(number=1), Findings(events.Events(), ignored=()))
    model = model_class(peer, "wl_seat", OBJECT_ID)
    peer.objects[OBJECT_ID] = model
    definition = Definition("wl_seat", name, kinds="u" * len(numbers), creates=None, layout=None)
    peer.hear(Message(peer.client, is_event, OBJECT_ID, definition, list(numbers)))
    return model


def test_requests_and_events_reach_their_handlers():
    class Seat(Model, interface=WlSeat):
        heard = None

        def release(self):
            self.heard = "release"

        def on_capabilities(self, capabilities):
            self.heard = capabilities

    assert deliver(Seat, "release").heard == "release"
    assert deliver(Seat, "capabilities", 3, is_event=True).heard == 3
    assert deliver(Seat, "get_touch", 6).heard is None


@pytest.mark.parametrize(
    "name",
    [
        "relaese",
        "on_capabilitys",
        "capabilities",  # An event, without its `on_`.
        "on_release",  # A request, with an `on_`.
        "begn",  # It was meant to override a helper.
    ],
)
def test_a_misspelt_method_is_refused(name):
    with pytest.raises(TypeError, match=rf"Seat\.{name} handles no message of wl_seat.* release"):
        type("Seat", (Model,), {name: lambda self, *_: None}, interface=WlSeat)
    assert Model.by_interface == {}


@pytest.mark.parametrize("handler", [lambda self: None, lambda self, one, two: None])
def test_a_handler_must_take_its_message_s_arguments(handler):
    with pytest.raises(TypeError, match=r"Seat\.on_capabilities cannot take .* 1 argument"):
        type("Seat", (Model,), {"on_capabilities": handler}, interface=WlSeat)


def test_inherited_methods_are_checked_against_each_interface():
    class Named(Model, interface=None):
        def on_description(self, _text): ...

    class Output(Named, interface=WlOutput): ...

    assert list(Output.handlers) == ["on_description"]
    with pytest.raises(TypeError, match=r"Seat\.on_description handles no message of wl_seat"):

        class Seat(Named, interface=WlSeat): ...


def test_helpers_and_their_overrides_are_not_handlers():
    class Seat(Model, interface=WlSeat):
        def begin(self): ...

        @helper
        def describe(self): ...

        def _look(self): ...

        @property
        def is_idle(self): ...

    assert Seat.handlers == {}


def test_a_helper_cannot_have_a_message_s_name():
    with pytest.raises(TypeError, match=r"Seat\.release is a helper"):

        class Seat(Model, interface=WlSeat):
            @helper
            def release(self): ...


def test_no_message_runs_a_helper_of_an_object_with_no_model_of_its_own():
    deliver(Model, "begin", 1, 2)  # Model.begin would refuse these arguments.


def test_the_interface_must_be_a_real_one():
    with pytest.raises(TypeError, match="Seat names 'wl_saet'"):

        class Seat(Model, interface="wl_saet"): ...


def test_the_interface_cannot_be_forgotten():
    with pytest.raises(TypeError, match="interface"):

        class Seat(Model): ...


def test_an_interface_has_one_model():
    class First(Model, interface=WlSeat): ...

    with pytest.raises(TypeError, match="Second and First both model wl_seat"):

        class Second(Model, interface=WlSeat): ...


def test_check_imports_every_module_of_models():
    """A model is known only once its module is imported, which checks.py must see to."""
    script = "import sys, compositor.tools.checks.checks; print(*sys.modules)"
    imported = run(sys.executable, "-c", script).stdout.split()
    for module in pkgutil.iter_modules(checks.__path__, prefix=f"{checks.__name__}."):
        assert module.name in imported


def test_a_misspelt_code_is_an_error():
    findings = Findings(events.Events(), ignored=())
    with pytest.raises(KeyError, match="short-poool"):
        findings.add("short-poool", 1, "a message")
    with pytest.raises(KeyError, match="short-poool"):
        findings.wanted("short-poool", 1)


def test_verbose_has_a_row_for_each_kind_of_record():
    kinds = {"trace", "sample", "still"}  # No event makes these.
    for name, member in vars(events).items():
        is_record = hasattr(member, "_fields") and member.__module__ == events.__name__
        if is_record and member is not events.Pixels:
            kinds.add(_hyphenate(name))
    assert set(_TELLERS) == kinds


def test_the_control_socket_refuses_an_unknown_name(server):
    with pytest.raises(ValueError, match="no request 'mvoe'"):
        server.control("mvoe", 1, 2)
    with pytest.raises(ValueError, match="no touch action 'lift'"):
        server.control("touch", "lift", 0)
