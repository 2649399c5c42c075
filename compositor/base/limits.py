"""What one client may ask for. Each limit is far above real use, and is enforced at once."""

import resource

MIB = 1 << 20

BUFFER_SIDE = 16384  # Pixels of a buffer's width or height.
BUFFER_BYTES = 512 * MIB  # Of one buffer's pixels.
TEXTURE_BYTES = 1024 * MIB  # Of the textures of all its surfaces.
FILES = 1024  # Files that we keep open for it.
UNREAD_FILES = 1024  # Files that it has been sent, such as keymaps, and has not read.
OBJECTS = 16384  # Protocol objects alive at once.
GLOBAL_LOOKS = 262144  # Times that a global is listed to it or bound by it.
SURFACES = 2048
WINDOWS = 512  # Toplevels and popups.
SUBSURFACES = 256
LAYER_SURFACES = 16
TREE_DEPTH = 32  # Levels of subsurfaces, or of popups.
REGION_BOXES = 32768  # Rectangles in all its regions.
BOXES_IN_A_REGION = 8192
WAITING_COMMITS = 256  # Commits that cannot be applied yet.
MIME_BYTES = 8192  # Of the MIME types that one data source offers.
OFFERS = 4096  # Data offers that it has not destroyed.
X11_PASTES = 16  # Pastes from X11 that it has not read to their end.
X11_ATOMS = 512  # Names of MIME types that we give to the X server for it. That never forgets one.
DISTURBANCE = 65536  # Bytes of events a second that it causes for other clients.
BURDEN = 65536  # Bytes of events that it causes for one client which has fallen behind.
DUPLICATES = 64  # Of one wl_output, wl_pointer and the like, each of which gets every event.
VIRTUAL_DEVICES = 16
KEYMAP_BYTES = 1 * MIB  # Of one virtual keyboard's keymap.
HELD = 256  # Keys or buttons that one virtual device holds down, or its events in one frame.
SCREENSHOTS = 16  # Copies of the output that it is waiting for.
OVERDRAW = 64  # The area that its surfaces cover, as a multiple of the output's.
CLIENTS = 2048  # Connections at once. This one limit is for the whole compositor.


def process_files() -> int:
    """How many files this process may have open."""
    soft, _hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    return soft


def most_open_files() -> int:
    """FILES, or fewer if one client would otherwise leave too few for the others."""
    return min(FILES, process_files() // 4)


def most_unread_files() -> int:
    """UNREAD_FILES, or fewer for the same reason. The kernel holds these to that limit too."""
    return min(UNREAD_FILES, process_files() // 8)
