// Y_UV: Y in r of the first image; U and V in r and g of the second.
uniform sampler2D plane0, plane1;

vec4 surface_colour(vec2 at) {
    float y = texture(plane0, at).r;
    vec2 chroma = chroma_at(plane1, at).rg;
    return vec4(yuv_to_rgb(y, chroma), 1.0);
}
