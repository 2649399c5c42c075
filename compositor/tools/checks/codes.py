"""Every finding of `--check`: its stable code, its severity and how to fix it."""

CODES = {
    "write-before-release": (
        "error",
        "wait for wl_buffer.release before writing again, or draw into another buffer",
    ),
    "undeclared-damage": (
        "error",
        "damage all that differs from the surface's previous buffer, in every plane",
    ),
    "memfd-as-dmabuf": (
        "warning",
        "allocate with GBM, a dma-heap or udmabuf, or send the memory by wl_shm",
    ),
    "unadvertised-format": (
        "warning",
        "choose a format and modifier that linux-dmabuf listed",
    ),
    "unaligned-stride": (
        "warning",
        "make each stride a whole number of pixels",
    ),
    "guessed-colour": (
        "warning",
        "state the matrix and range with wp_color_representation_v1",
    ),
    "colour-above-alpha": (
        "warning",
        "premultiply colour by alpha, use a format with no alpha, or set the straight alpha mode",
    ),
    "destroyed-before-commit": (
        "warning",
        "destroy a buffer only after the commit that attaches it, and best after its release",
    ),
    "unbounded-growth": (
        "warning",
        "reuse or destroy buffers once they are released, and reuse the space in pools",
    ),
}
