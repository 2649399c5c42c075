// A fast path for llvmpipe, where a fragment costs far more than the arithmetic in it.
// One fragment converts 4x4 pixels: each texel holds several samples, and each of the four targets
// takes a row of four XRGB8888 words. The result is that of the plain shader for the same layout.
uniform sampler2D plane0, plane1, plane2;
uniform vec4 matrix[3];     // As in yuv.glsl.
uniform vec4 chroma_crop;
uniform vec4 start;         // The first group of four columns, luma row, chroma row and its weight.

layout(location = 0) out uvec4 rows[4];

int group;

// For one group of columns: its four Y, and its two chroma samples as U0, V0, U1, V1.
// A fetch past an edge gives an undefined value, which is never used.
#if defined(Y_XUXV)
vec4 luma(int row) {
    return vec4(texelFetch(plane0, ivec2(2 * group, row), 0).rb,
                texelFetch(plane0, ivec2(2 * group + 1, row), 0).rb);
}
vec4 chroma(int column, int row) {
    return vec4(texelFetch(plane0, ivec2(2 * column, row), 0).ga,
                texelFetch(plane0, ivec2(2 * column + 1, row), 0).ga);
}
#else
vec4 luma(int row) {
    return texelFetch(plane0, ivec2(group, row), 0);
}
vec4 chroma(int column, int row) {
#if defined(Y_UV)
    return texelFetch(plane1, ivec2(column, row), 0);
#else
    // Two groups share a texel, as llvmpipe inlines a fetch only if that has four bytes.
    vec4 u = texelFetch(plane1, ivec2(column >> 1, row), 0);
    vec4 v = texelFetch(plane2, ivec2(column >> 1, row), 0);
    return (column & 1) == 0 ? vec4(u.xy, v.xy).xzyw : vec4(u.zw, v.zw).xzyw;
#endif
}
#endif

// One row of chroma, interpolated to the four columns: U in the first vector, V in the second.
mat2x4 chroma_row(int row) {
#ifdef HALF_HEIGHT
    row = clamp(row, int(chroma_crop.y), int(chroma_crop.w));
#endif
    float first = float(2 * group);
    vec4 own = chroma(group, row);
    vec2 a = first < chroma_crop.x ? own.zw : own.xy;
    vec2 b = first + 1.0 > chroma_crop.z ? own.xy : own.zw;
    vec2 next = chroma(group + 1, row).xy;
    vec2 after = first + 2.0 > chroma_crop.z ? b : next;
#ifdef CENTRED
    vec2 previous = chroma(group - 1, row).zw;
    vec2 before = first - 1.0 < chroma_crop.x ? a : previous;
    return transpose(mat4x2(mix(a, before, 0.25), mix(a, b, 0.25), mix(b, a, 0.25), mix(b, after, 0.25)));
#else
    return transpose(mat4x2(a, mix(a, b, 0.5), b, mix(b, after, 0.5)));
#endif
}

ivec4 to_bytes(vec4 value) {
    return ivec4(clamp(value, 0.0, 255.0));
}

// The matrices that we use take no U into red and no V into blue. Here they come scaled to 255.
uvec4 convert(vec4 y, mat2x4 uv) {
    y *= matrix[0].x;
    ivec4 red = to_bytes(y + uv[1] * matrix[0].z + matrix[0].w);
    ivec4 green = to_bytes(y + uv[0] * matrix[1].y + uv[1] * matrix[1].z + matrix[1].w);
    ivec4 blue = to_bytes(y + uv[0] * matrix[2].y + matrix[2].w);
    return uvec4(blue | green << 8 | red << 16) | 0xFF000000u;
}

mat2x4 between(mat2x4 upper, mat2x4 lower, float weight) {
    return upper + (lower - upper) * weight;
}

void main() {
    ivec2 here = ivec2(gl_FragCoord.xy);
    group = int(start.x) + here.x;
    int top = int(start.y) + 4 * here.y;
#ifdef HALF_HEIGHT
    int row = int(start.z) + 2 * here.y;
    mat2x4 upper = chroma_row(row), middle = chroma_row(row + 1), lower = chroma_row(row + 2);
    rows[0] = convert(luma(top), between(upper, middle, start.w));
    rows[1] = convert(luma(top + 1), between(upper, middle, start.w + 0.5));
    rows[2] = convert(luma(top + 2), between(middle, lower, start.w));
    rows[3] = convert(luma(top + 3), between(middle, lower, start.w + 0.5));
#else
    rows[0] = convert(luma(top), chroma_row(top));
    rows[1] = convert(luma(top + 1), chroma_row(top + 1));
    rows[2] = convert(luma(top + 2), chroma_row(top + 2));
    rows[3] = convert(luma(top + 3), chroma_row(top + 3));
#endif
}
