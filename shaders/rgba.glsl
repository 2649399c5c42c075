// RGBA: one image.
uniform sampler2D plane0;

vec4 surface_colour(vec2 at) {
    return texture(plane0, at);
}
