"""Keymaps, on libxkbcommon. Key codes are evdev's; XKB's are 8 more."""

from functools import cache
from typing import Any, NamedTuple, Self

from compositor.base.errors import SetupError
from compositor.base.libraries import ffi, load

XKB_OFFSET = 8
_TEXT_V1, _CASE_INSENSITIVE, _LAYOUT_EFFECTIVE = 1, 1, 1 << 7
_NICKNAMES = {"ctrl": "Control_L", "shift": "Shift_L", "alt": "Alt_L", "super": "Super_L"}
_NICKNAMES |= {"enter": "Return", "\n": "Return", "esc": "Escape"}
_LEVEL_KEYS = (), ("Shift_L",), ("ISO_Level3_Shift",), ("Shift_L", "ISO_Level3_Shift")


class Modifiers(NamedTuple):
    depressed: int = 0
    latched: int = 0
    locked: int = 0
    group: int = 0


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
    def __init__(self, keymap: int) -> None:
        """Takes over a `struct xkb_keymap *`."""
        self._xkb, self._keymap = _xkb(), keymap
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
        with ffi.gc(
            self._xkb.xkb_keymap_get_as_string(self._keymap, _TEXT_V1), self._xkb.free
        ) as s:
            return bytes(ffi.string(s))

    def with_character(self, character: str) -> Self:
        """The same, but that a key which few keyboards have types this."""
        keysym, text = self._xkb.xkb_utf32_to_keysym(ord(character)), self.text()
        if not keysym:
            raise ValueError(f"no keyboard can type {character!r}")
        end_of_symbols = text.rindex(b"};", 0, text.rindex(b"};"))
        key = b"replace key <AE13> { [ %#x ] };" % keysym
        return self.from_text(text[:end_of_symbols] + key + text[end_of_symbols:])

    def press(self, code: int, pressed: bool) -> Modifiers:
        self._xkb.xkb_state_update_key(self._state, code + XKB_OFFSET, pressed)
        depressed, latched, locked = (
            self._xkb.xkb_state_serialize_mods(self._state, part) for part in (1, 2, 4)
        )
        group = self._xkb.xkb_state_serialize_layout(self._state, _LAYOUT_EFFECTIVE)
        return Modifiers(depressed, latched, locked, group)

    def chord(self, key: str) -> list[int]:
        """The keys to hold for one character, or for a keysym's name such as "Return"."""
        name = _NICKNAMES.get(key.lower(), key)
        if len(name) == 1:
            keysym = self._xkb.xkb_utf32_to_keysym(ord(name))
        else:
            from_name = self._xkb.xkb_keysym_from_name
            keysym = from_name(name.encode(), 0) or from_name(name.encode(), _CASE_INSENSITIVE)
        found = ffi.new("uint32_t **")
        for level, held in enumerate(_LEVEL_KEYS):
            for code in range(XKB_OFFSET, 256):
                count = self._xkb.xkb_keymap_key_get_syms_by_level(
                    self._keymap, code, 0, level, found
                )
                if count and found[0][0] == keysym:
                    return [*(self.chord(modifier)[0] for modifier in held), code - XKB_OFFSET]
        raise ValueError(
            f"the keymap has no key for {key!r}; give each character or keysym name by itself"
        )
