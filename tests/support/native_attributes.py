"""The attributes of a native buffer and of its planes, in the specifications' own numbers."""

TARGET, USAGE, PROTECTED, RENDERBUFFER, TEXTURE = 0x3140, 0x3143, 1, 2, 4
WIDTH, HEIGHT, RED, GREEN, BLUE, ALPHA = 0x3057, 0x3056, 0x3024, 0x3023, 0x3022, 0x3021
SEPARATE, PLANE = 0x3105, 0x3106
