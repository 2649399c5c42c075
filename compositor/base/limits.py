"""What one client may ask for. Each limit is far above real use, and is enforced at once."""

MIB = 1 << 20

BUFFER_SIDE = 16384
BUFFER_BYTES = 512 * MIB
TEXTURE_BYTES = 1024 * MIB
FILES = 1024
OBJECTS = 65536
GLOBAL_LOOKS = 262144
SURFACES = 2048
LAYER_SURFACES = 64
TREE_DEPTH = 32
REGION_BOXES = 32768
WAITING_COMMITS = 256
MIME_BYTES = 8192
OFFERS = 4096
DISTURBANCE = 65536  # Bytes of events a second that it causes for other clients.
DUPLICATES = 64  # Of one wl_output, wl_pointer and the like, each of which gets every event.
VIRTUAL_DEVICES = 16
KEYMAP_BYTES = 1 * MIB
HELD = 256  # Keys or buttons that one virtual device holds down, or its events in one frame.
SCREENSHOTS = 16
OVERDRAW = 64  # Times the output's area.
CLIENTS = 2048
