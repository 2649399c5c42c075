"""A program that compiles the keymap on its input, and prints it as libxkbcommon would write it.

A client's keymap may crash the parser, take minutes or gigabytes, or include a file that never
ends. Here that costs one small process, and neither the compositor nor the window being typed in.
It imports next to nothing, as typing waits for it.
"""

import ctypes
import resource
import sys

_SECONDS, _MEMORY, _LOG_BYTES = 5, 256 << 20, 4096
_TEXT_V1, _SIGALRM = 1, 14


def main() -> int:
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    resource.setrlimit(resource.RLIMIT_FSIZE, (_LOG_BYTES, _LOG_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    xkb = ctypes.CDLL("libxkbcommon.so.0")
    xkb.signal(_SIGALRM, None)
    xkb.alarm(_SECONDS)
    xkb.xkb_context_new.restype = xkb.xkb_keymap_new_from_string.restype = ctypes.c_void_p
    xkb.xkb_keymap_get_as_string.restype = ctypes.c_char_p
    context, text = ctypes.c_void_p(xkb.xkb_context_new(0)), sys.stdin.buffer.read()
    for _ in range(2):  # The second time is for the text that other clients will get.
        keymap = context and text and xkb.xkb_keymap_new_from_string(context, text, _TEXT_V1, 0)
        if not keymap:
            return 1
        text = xkb.xkb_keymap_get_as_string(ctypes.c_void_p(keymap), _TEXT_V1)
    sys.stdout.buffer.write(text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
