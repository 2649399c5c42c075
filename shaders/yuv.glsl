// What the three YUV layouts share: chroma interpolation and the colour matrix.
uniform vec4 matrix[3];     // The rows that take (Y, U, V, 1) to R, G and B, range included.
uniform vec4 to_chroma;     // The scale and offset from `at` to chroma samples, siting included.
uniform vec4 chroma_crop;   // The first and last chroma samples that may be used.

// Bilinear, by hand: llvmpipe's own filter rounds to 8 bits, and the matrix doubles that error.
vec4 chroma_at(sampler2D plane, vec2 at) {
    vec2 position = clamp(at * to_chroma.xy + to_chroma.zw, chroma_crop.xy, chroma_crop.zw);
    ivec2 a = ivec2(position), b = ivec2(ceil(position));
    vec2 weight = fract(position);
    vec4 upper = mix(texelFetch(plane, a, 0), texelFetch(plane, ivec2(b.x, a.y), 0), weight.x);
    vec4 lower = mix(texelFetch(plane, ivec2(a.x, b.y), 0), texelFetch(plane, b, 0), weight.x);
    return mix(upper, lower, weight.y);
}

vec3 yuv_to_rgb(float y, vec2 chroma) {
    vec4 yuv = vec4(y, chroma, 1.0);
    return clamp(vec3(dot(matrix[0], yuv), dot(matrix[1], yuv), dot(matrix[2], yuv)), 0.0, 1.0);
}
