// Draws one rectangle, with no vertex buffer: the four corners come from gl_VertexID.
uniform vec4 box;        // x1, y1, x2, y2, in the target's pixels.
uniform vec4 to_clip;    // The scale and offset from those pixels to clip space.
uniform vec3 to_uv[2];   // The affine map from those pixels to the buffer, from 0 to 1.

out vec2 uv;

void main() {
    vec2 corner = mix(box.xy, box.zw, bvec2(gl_VertexID & 1, gl_VertexID >> 1));
    uv = vec2(dot(to_uv[0], vec3(corner, 1.0)), dot(to_uv[1], vec3(corner, 1.0)));
    gl_Position = vec4(corner * to_clip.xy + to_clip.zw, 0.0, 1.0);
}
