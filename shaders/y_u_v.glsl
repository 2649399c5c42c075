// Y_U_V: Y, U and V in r of three images.
uniform sampler2D plane0, plane1, plane2;

vec4 surface_colour(vec2 at) {
    float y = texture(plane0, at).r;
    vec2 chroma = vec2(chroma_at(plane1, at).r, chroma_at(plane2, at).r);
    return vec4(yuv_to_rgb(y, chroma), 1.0);
}
