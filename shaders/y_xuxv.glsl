// Y_XUXV: Y in r of the first image; U and V in g and a of the second. Both see the same memory.
uniform sampler2D plane0, plane1;

vec4 surface_colour(vec2 at) {
    vec4 first = texture(plane0, at);  // Its alpha is 1, unless the format has some.
    vec2 chroma = chroma_at(plane1, at).ga;
    return vec4(yuv_to_rgb(first.r, chroma), first.a);
}
