// Follows one layout's file, which defines surface_colour().
in vec2 uv;
out vec4 pixel;

uniform vec4 crop;  // The centres of the first and last pixels that may be sampled.

void main() {
#ifdef CROPPED
    pixel = surface_colour(clamp(uv, crop.xy, crop.zw));
#else
    pixel = surface_colour(uv);
#endif

    // Blending wants colour premultiplied as it is stored.
#if defined(ALPHA_STRAIGHT)
    pixel.rgb *= pixel.a;
#elif defined(ALPHA_OPTICAL)
    // In linear light, alpha became alpha^(1/2.2) on the way to storage. Supply the rest.
    pixel.rgb *= pow(pixel.a, 1.0 - 1.0 / 2.2);
#endif
}
