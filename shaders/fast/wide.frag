// A fast path for llvmpipe, where a fragment and a fetch cost far more than arithmetic.
// One fragment converts 4x4 pixels: each fetch brings a *pair* of 32-bit words, and each of the
// four targets takes a row of four XRGB8888 words. The result is that of the layout's plain shader.
//
// Mesa 25 and 26 turn floats into integers very slowly, so this shader never asks them to.
uniform highp usamplerBuffer plane0, plane1, plane2;
uniform ivec4 pairs_in_row;  // Of the first plane, and of the others.
uniform vec4 matrix[3];      // As in yuv.glsl, but from stored samples to 0 to 255.
uniform ivec4 chroma_crop;
uniform ivec4 start;         // The first group of four columns, row of luma and row of chroma.
uniform vec4 weights;        // How much the lower row of chroma counts, for even and odd rows.

layout(location = 0) out uvec4 rows[4];

// Adding this to a float leaves its rounded value in the lowest bits.
const float TWO_TO_THE_23 = 8388608.0;

int group;

// A fetch past an edge gives a value that is never used.
uvec2 luma_pair(int column, int row) {
    return texelFetch(plane0, row * pairs_in_row.x + column).rg;
}

uvec2 chroma_pair(highp usamplerBuffer plane, int column, int row) {
    return texelFetch(plane, row * pairs_in_row.y + column).rg;
}

// On some processors half of a pair is quicker to get than a word that is fetched by itself.
uint luma_word(int column, int row) {
    uvec2 pair = luma_pair(column >> 1, row);
    return (column & 1) == 0 ? pair.x : pair.y;
}

uint chroma_word(highp usamplerBuffer plane, int column, int row) {
    uvec2 pair = chroma_pair(plane, column >> 1, row);
    return (column & 1) == 0 ? pair.x : pair.y;
}

vec4 bytes(uint word) {
    return vec4(ivec4(word & 255u, word >> 8 & 255u, word >> 16 & 255u, word >> 24));
}

vec2 halves(uint word) {
    return vec2(ivec2(word & 65535u, word >> 16));
}

// For one group of columns: its four Y, and its two chroma samples as U0, V0, U1, V1.
// ORDER is the swizzle that sorts a word's bytes: into Y0, U, Y1, V for a packed format.
#if defined(Y_XUXV)
vec4 luma(int row) {
    uvec2 pair = luma_pair(group, row);
    return vec4(bytes(pair.x).ORDER.xz, bytes(pair.y).ORDER.xz);
}
vec4 chroma(int column, int row) {
    uvec2 pair = luma_pair(column, row);
    return vec4(bytes(pair.x).ORDER.yw, bytes(pair.y).ORDER.yw);
}
#elif defined(DEEP)
vec4 luma(int row) {
    uvec2 pair = luma_pair(group, row);
    return vec4(halves(pair.x), halves(pair.y));
}
vec4 chroma(int column, int row) {
#if defined(Y_UV)
    uvec2 pair = chroma_pair(plane1, column, row);
    return vec4(halves(pair.x), halves(pair.y));
#else
    vec2 u = halves(chroma_word(plane1, column, row));
    vec2 v = halves(chroma_word(plane2, column, row));
    return vec4(u, v).xzyw;
#endif
}
#else
vec4 luma(int row) {
    return bytes(luma_word(group, row));
}
vec4 chroma(int column, int row) {
#if defined(Y_UV)
    return bytes(chroma_word(plane1, column, row)).ORDER;
#else
    int shift = 16 * (column & 1);  // Two groups share a word.
    vec2 u = bytes(chroma_word(plane1, column >> 1, row) >> shift).xy;
    vec2 v = bytes(chroma_word(plane2, column >> 1, row) >> shift).xy;
    return vec4(u, v).xzyw;
#endif
}
#endif

// One row of chroma, interpolated to the four columns: U in the first vector, V in the second.
mat2x4 chroma_row(int row) {
#ifdef HALF_HEIGHT
    row = clamp(row, chroma_crop.y, chroma_crop.w);
#endif
    int first = 2 * group;
    vec4 own = chroma(group, row);
    vec2 a = first < chroma_crop.x ? own.zw : own.xy;
    vec2 b = first + 1 > chroma_crop.z ? own.xy : own.zw;
    vec2 next = chroma(group + 1, row).xy;
    vec2 after = first + 2 > chroma_crop.z ? b : next;
#ifdef CENTRED
    vec2 previous = chroma(group - 1, row).zw;
    vec2 before = first - 1 < chroma_crop.x ? a : previous;
    return transpose(mat4x2(mix(a, before, 0.25), mix(a, b, 0.25), mix(b, a, 0.25), mix(b, after, 0.25)));
#else
    return transpose(mat4x2(a, mix(a, b, 0.5), b, mix(b, after, 0.5)));
#endif
}

// The rounded value is in the lowest byte, and the next two are zero.
uvec4 to_bytes(vec4 value) {
    return floatBitsToUint(clamp(value, 0.0, 255.0) + TWO_TO_THE_23);
}

// The matrices that we use take no U into red and no V into blue.
uvec4 convert(vec4 y, mat2x4 uv) {
    y *= matrix[0].x;
    uvec4 red = to_bytes(y + uv[1] * matrix[0].z + matrix[0].w);
    uvec4 green = to_bytes(y + uv[0] * matrix[1].y + uv[1] * matrix[1].z + matrix[1].w);
    uvec4 blue = to_bytes(y + uv[0] * matrix[2].y + matrix[2].w);
    return blue | green << 8 | red << 16 | 0xFF000000u;
}

mat2x4 between(mat2x4 upper, mat2x4 lower, float weight) {
    return upper + (lower - upper) * weight;
}

void main() {
    // A fragment's coordinates are those of its centre, so they end in a half.
    ivec2 here = floatBitsToInt(gl_FragCoord.xy + (TWO_TO_THE_23 - 0.5)) & 0xFFFF;
    group = start.x + here.x;
    int top = start.y + 4 * here.y;
#ifdef HALF_HEIGHT
    int row = start.z + 2 * here.y;
    mat2x4 upper = chroma_row(row), middle = chroma_row(row + 1), lower = chroma_row(row + 2);
    rows[0] = convert(luma(top), between(upper, middle, weights.x));
    rows[1] = convert(luma(top + 1), between(upper, middle, weights.y));
    rows[2] = convert(luma(top + 2), between(middle, lower, weights.x));
    rows[3] = convert(luma(top + 3), between(middle, lower, weights.y));
#else
    rows[0] = convert(luma(top), chroma_row(top));
    rows[1] = convert(luma(top + 1), chroma_row(top + 1));
    rows[2] = convert(luma(top + 2), chroma_row(top + 2));
    rows[3] = convert(luma(top + 3), chroma_row(top + 3));
#endif
}
