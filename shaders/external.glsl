// EXTERNAL: one image of the whole buffer. The driver converts it, by the hints it was made with.
uniform highp samplerExternalOES plane0;

vec4 surface_colour(vec2 at) {
    return texture(plane0, at);
}
