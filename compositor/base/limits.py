"""What one client may ask for. Each limit is far above real use, and is enforced at once."""

MIB = 1 << 20

BUFFER_SIDE = 16384  # Pixels of a buffer's width or height.
BUFFER_BYTES = 512 * MIB  # Of one buffer's pixels.
TEXTURE_BYTES = 1024 * MIB  # Of the textures of all its surfaces.
FILES = 1024  # Files that we keep open for it.
OBJECTS = 65536  # Protocol objects alive at once.
GLOBAL_LOOKS = 262144  # Times that a global is listed to it or bound by it.
SURFACES = 2048
LAYER_SURFACES = 64
TREE_DEPTH = 32  # Levels of subsurfaces, or of popups.
REGION_BOXES = 32768  # Rectangles in all its regions.
WAITING_COMMITS = 256  # Commits that cannot be applied yet.
MIME_BYTES = 8192  # Of the MIME types that one data source offers.
OFFERS = 4096  # Data offers that it has not destroyed.
DISTURBANCE = 65536  # Bytes of events a second that it causes for other clients.
DUPLICATES = 64  # Of one wl_output, wl_pointer and the like, each of which gets every event.
VIRTUAL_DEVICES = 16
KEYMAP_BYTES = 1 * MIB  # Of one virtual keyboard's keymap.
HELD = 256  # Keys or buttons that one virtual device holds down, or its events in one frame.
SCREENSHOTS = 16  # Copies of the output that it is waiting for.
OVERDRAW = 64  # The area that its surfaces cover, as a multiple of the output's.
CLIENTS = 2048  # Connections at once. This one limit is for the whole compositor.
