"""A program that compiles the keymap on its input, and prints it as libxkbcommon would write it.

A client's keymap may crash the parser, take minutes or gigabytes, or include a file that never
ends. Here that costs one small process, and neither the compositor nor the window being typed in.
It imports next to nothing, as typing waits for it.
"""

import ctypes
import resource
import sys

_SECONDS = 5  # How long this process may run.
_MEMORY_BYTES = 256 << 20  # The most address space that it may take.
_FILE_BYTES = 2 << 20  # The most that it may write to its output or its log, which are files.
_TEXT_V1 = 1  # libxkbcommon's number for the text format.
_SIGALRM = 14


def main() -> int:
    xkb = _load_within_limits()
    context = ctypes.c_void_p(xkb.xkb_context_new(0))
    text = sys.stdin.buffer.read()
    for _ in range(2):  # The second time is for the text that other clients will get.
        if not context or not text:
            return 1
        keymap = xkb.xkb_keymap_new_from_string(context, text, _TEXT_V1, 0)
        if not keymap:
            return 1
        text = xkb.xkb_keymap_get_as_string(ctypes.c_void_p(keymap), _TEXT_V1)
    sys.stdout.buffer.write(text)
    return 0


def _load_within_limits() -> ctypes.CDLL:
    """Limits this process's memory, output and time, and returns libxkbcommon."""
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_FSIZE, (_FILE_BYTES, _FILE_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    xkb = ctypes.CDLL("libxkbcommon.so.0")
    # These two are libc's, found through libxkbcommon, which saves importing `signal`.
    xkb.signal(_SIGALRM, None)  # The default action ends the process.
    xkb.alarm(_SECONDS)
    xkb.xkb_context_new.restype = ctypes.c_void_p
    xkb.xkb_keymap_new_from_string.restype = ctypes.c_void_p
    xkb.xkb_keymap_get_as_string.restype = ctypes.c_char_p
    return xkb


if __name__ == "__main__":
    sys.exit(main())
