// For path/high_bits.py: copies one plane, with each sample moved to the top of its field.
uniform sampler2D plane0;
uniform vec3 gain;  // Only the first is used.

out vec4 pixel;

void main() {
    pixel = texelFetch(plane0, ivec2(gl_FragCoord.xy), 0) * gain.x;
}
