// Follows one layout's file, which defines surface_colour().
in vec2 uv;
out vec4 pixel;

uniform vec4 crop;  // The centres of the first and last pixels that may be sampled.
uniform vec3 size;  // The buffer's width and height.

// Blending wants colour premultiplied as it is stored.
vec4 premultiplied(vec2 at) {
    vec4 colour = surface_colour(at);
#if defined(ALPHA_STRAIGHT)
    colour.rgb *= colour.a;
#elif defined(ALPHA_OPTICAL)
    // In linear light, alpha became alpha^(1/2.2) on the way to storage. Supply the rest.
    colour.rgb *= pow(colour.a, 1.0 - 1.0 / 2.2);
#endif
    return colour;
}

// Bilinear, by hand. GL's filter comes before the multiplying, so it would mix in the colour of
// clear pixels.
vec4 premultiplied_then_filtered(vec2 at) {
    vec2 position = at * size.xy - 0.5;
    vec2 a = (floor(position) + 0.5) / size.xy;
    vec2 b = (ceil(position) + 0.5) / size.xy;
    vec2 weight = fract(position);
    vec4 upper = mix(premultiplied(a), premultiplied(vec2(b.x, a.y)), weight.x);
    vec4 lower = mix(premultiplied(vec2(a.x, b.y)), premultiplied(b), weight.x);
    return mix(upper, lower, weight.y);
}

void main() {
#ifdef CROPPED
    vec2 at = clamp(uv, crop.xy, crop.zw);
#else
    vec2 at = uv;
#endif

#ifdef FILTER_BY_HAND
    pixel = premultiplied_then_filtered(at);
#else
    pixel = premultiplied(at);
#endif
}
