// RGB: one image, whose alpha means nothing.
uniform sampler2D plane0;

vec4 surface_colour(vec2 at) {
    // Not vec4(rgb, 1.0): llvmpipe 22.3 has a shortcut for that which swaps red and blue.
    return clamp(texture(plane0, at), vec4(0.0, 0.0, 0.0, 1.0), vec4(1.0));
}
