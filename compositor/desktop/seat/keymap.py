"""Keymaps, on libxkbcommon.

A keymap says which symbol (a *keysym*) each key types at each *level*: alone, with Shift, and so
on. Our key codes are the kernel's (evdev's). XKB's are 8 more.
"""

from functools import cache
from typing import Any, NamedTuple, Self

from compositor.base.errors import SetupError
from compositor.base.libraries import ffi, load

XKB_OFFSET = 8
_LAST_XKB_CODE = 255  # The highest key code that X11 can carry.

# These are constants of libxkbcommon.
_TEXT_V1 = 1
_CASE_INSENSITIVE = 1
_MODS_DEPRESSED = 1 << 0
_MODS_LATCHED = 1 << 1
_MODS_LOCKED = 1 << 2
_LAYOUT_EFFECTIVE = 1 << 7

_NICKNAMES = {
    "ctrl": "Control_L",
    "shift": "Shift_L",
    "alt": "Alt_L",
    "super": "Super_L",
    "enter": "Return",
    "\n": "Return",
    "esc": "Escape",
}
# The keys to hold for each level, from level 0.
_LEVEL_KEYS = (
    (),
    ("Shift_L",),
    ("ISO_Level3_Shift",),
    ("Shift_L", "ISO_Level3_Shift"),
)


class Modifiers(NamedTuple):
    """Which modifiers are on, as masks, in the order that wl_keyboard.modifiers has them."""

    depressed: int = 0  # Held down.
    latched: int = 0  # On until the next key.
    locked: int = 0  # On until pressed again, as Caps Lock is.
    group: int = 0  # No mask, but the index of the layout in use.


@cache
def _xkb() -> Any:
    return load(
        "libxkbcommon.so.0",
        "libxkbcommon0",
        """
        uintptr_t xkb_context_new(int);
        uintptr_t xkb_keymap_new_from_names(uintptr_t, void *, int);
        uintptr_t xkb_keymap_new_from_string(uintptr_t, const char *, int, int);
        char *xkb_keymap_get_as_string(uintptr_t, int);
        int xkb_keymap_key_get_syms_by_level(uintptr_t, uint32_t, uint32_t, uint32_t, uint32_t **);
        void xkb_keymap_unref(uintptr_t);
        uintptr_t xkb_state_new(uintptr_t);
        int xkb_state_update_key(uintptr_t, uint32_t, int);
        uint32_t xkb_state_serialize_mods(uintptr_t, int);
        uint32_t xkb_state_serialize_layout(uintptr_t, int);
        void xkb_state_unref(uintptr_t);
        uint32_t xkb_keysym_from_name(const char *, int);
        uint32_t xkb_utf32_to_keysym(uint32_t);
        void free(void *);
        """,
    )


@cache
def xkb_context() -> int:
    context: int = _xkb().xkb_context_new(0)
    if not context:
        raise SetupError(
            "XKB's data is missing; on Debian and Ubuntu it is in the package xkb-data"
        )
    return context


class Keymap:
    """A compiled keymap, and the state that `press` has left its modifiers in."""

    def __init__(self, keymap: int) -> None:
        """Takes over a `struct xkb_keymap *`."""
        # These are set before anything is raised, because `__del__` runs even then.
        self._xkb = _xkb()
        self._keymap = keymap
        self._state = self._xkb.xkb_state_new(keymap) if keymap else 0
        if not keymap:
            raise SetupError("the keymap does not compile; check the XKB_DEFAULT_* variables")

    def __del__(self) -> None:
        self._xkb.xkb_state_unref(self._state)
        self._xkb.xkb_keymap_unref(self._keymap)

    @classmethod
    def default(cls) -> Self:
        """US, unless XKB_DEFAULT_LAYOUT and its kin say otherwise."""
        return cls(_xkb().xkb_keymap_new_from_names(xkb_context(), ffi.NULL, 0))

    @classmethod
    def from_text(cls, text: bytes) -> Self:
        return cls(_xkb().xkb_keymap_new_from_string(xkb_context(), text, _TEXT_V1, 0))

    def text(self) -> bytes:
        pointer = self._xkb.xkb_keymap_get_as_string(self._keymap, _TEXT_V1)
        with ffi.gc(pointer, self._xkb.free) as string:
            return bytes(ffi.string(string))

    def with_character(self, character: str) -> Self:
        """A copy in which AE13, a key that few keyboards have, types this character."""
        keysym = self._xkb.xkb_utf32_to_keysym(ord(character))
        if not keysym:
            raise ValueError(f"no keyboard can type {character!r}")
        text = self.text()
        # The symbols are the last section of a keymap.
        end_of_keymap = text.rindex(b"};")
        end_of_symbols = text.rindex(b"};", 0, end_of_keymap)
        key = b"replace key <AE13> { [ %#x ] };" % keysym
        return self.from_text(text[:end_of_symbols] + key + text[end_of_symbols:])

    def press(self, code: int, pressed: bool) -> Modifiers:
        """Notes that a key went down or up, and returns the modifiers that result."""
        xkb = self._xkb
        xkb.xkb_state_update_key(self._state, code + XKB_OFFSET, pressed)
        return Modifiers(
            depressed=xkb.xkb_state_serialize_mods(self._state, _MODS_DEPRESSED),
            latched=xkb.xkb_state_serialize_mods(self._state, _MODS_LATCHED),
            locked=xkb.xkb_state_serialize_mods(self._state, _MODS_LOCKED),
            group=xkb.xkb_state_serialize_layout(self._state, _LAYOUT_EFFECTIVE),
        )

    def chord(self, key: str) -> list[int]:
        """The keys to hold for one character, or for a keysym's name such as "Return"."""
        keysym = self._keysym_of(_NICKNAMES.get(key.lower(), key))
        for level, held in enumerate(_LEVEL_KEYS):
            code = self._find_key(keysym, level)
            if code is not None:
                modifier_codes = [self.chord(modifier)[0] for modifier in held]
                return [*modifier_codes, code]
        raise ValueError(
            f"the keymap has no key for {key!r}; give each character or keysym name by itself"
        )

    def _keysym_of(self, name: str) -> int:
        if len(name) == 1:
            return int(self._xkb.xkb_utf32_to_keysym(ord(name)))
        from_name = self._xkb.xkb_keysym_from_name
        return int(from_name(name.encode(), 0) or from_name(name.encode(), _CASE_INSENSITIVE))

    def _find_key(self, keysym: int, level: int) -> int | None:
        """The evdev code of the first key that types `keysym` at this level of the first layout."""
        get_keysyms = self._xkb.xkb_keymap_key_get_syms_by_level
        found = ffi.new("uint32_t **")
        for xkb_code in range(XKB_OFFSET, _LAST_XKB_CODE + 1):
            count = get_keysyms(self._keymap, xkb_code, 0, level, found)
            if count and found[0][0] == keysym:
                return xkb_code - XKB_OFFSET
        return None
